"""A CDS with a risky seller, a risky buyer or both, by simulation.

The paths give only the CVA and DVA. The risk-free value is a one-name problem, and is taken from where the exposure is.
"""

from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.contracts.schedules import resolve_schedule
from creditpde.job import Job, require
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.models.structural import Firms
from creditpde.models.structural.exposure import Exposure, laplace_exposures
from creditpde.models.structural.grid_exposure import grid_exposures
from creditpde.models.structural.laplace import laplace_legs
from creditpde.models.structural.monte_carlo import simulator_for
from creditpde.models.structural.simulated_closeout import Closeouts, FirstDefaults
from creditpde.pricing.counterparty import risky_par_spread_bp
from creditpde.pricing.legs import Legs
from creditpde.pricing.sampling import sample_mean
from creditpde.results import Valuation

# The par spread needs the defaults again at other coupons. This many are kept.
_MOST_KEPT = 2_000_000
# The rows that a path gives: the CVA, the DVA and their difference; all names' default; then each one's.
_AMOUNTS, _JOINT, _EACH = slice(3), 3, slice(4, None)


def simulated_cva(job: Job, firms: Firms) -> Valuation:
    cds = require(job.contract, Cds, "contract")
    schedule, discount = resolve_schedule(cds, job.market), job.market.discount_curve
    legs, exposure, rough = _risk_free_legs(firms, cds, schedule, discount)
    simulate = simulator_for(job, firms, schedule.end)
    kept: list[tuple[int, Closeouts]] = []
    biases: list[float] = []

    def draw(generator: np.random.Generator, paths: int) -> Array:
        defaults = simulate(generator, paths, positions=True)
        first = FirstDefaults.of(defaults, simulate.losses(defaults), list(firms))
        closeouts, lost = first.closeouts(cds, exposure), np.zeros((2, paths))
        lost[:, first.paths] = closeouts.losses(cds.coupon)
        if not kept:
            change = first.closeouts(cds, rough).losses(cds.coupon) - lost[:, first.paths]
            biases.append(float(np.abs(change).sum()) / paths)
        if sum(each.discounts.size for _, each in kept) < _MOST_KEPT:
            kept.append((paths, closeouts))
        fallen = np.isfinite(defaults.times.T)
        return np.vstack([lost, lost[0] - lost[1], fallen.all(axis=0), fallen])

    def adjustment(coupon: float) -> float:
        cva, dva = sum((each.losses(coupon).sum(axis=1) for _, each in kept), np.zeros(2))
        return float(cva - dva) / sum(paths for paths, _ in kept)

    sample, risk_free = sample_mean(draw, job.solver, controlled=_AMOUNTS), legs.valuation(cds)
    cva, dva, net = (cds.notional * sample.mean[_AMOUNTS]).tolist()
    probabilities = dict(zip(firms, sample.mean[_EACH].tolist(), strict=True))
    error = float(sample.error[_AMOUNTS].max()) + biases[0] + legs.error * (1 + cds.coupon)
    return replace(
        risk_free,
        value=risk_free.value - net,
        cva=cva,
        dva=dva if "buyer" in firms else None,
        par_spread_bp=risky_par_spread_bp(legs, adjustment),
        reference_default_probability=probabilities["reference"],
        seller_default_probability=probabilities.get("seller"),
        buyer_default_probability=probabilities.get("buyer"),
        joint_default_probability=float(sample.mean[_JOINT]),
        standard_error=cds.notional * float(sample.standard_error[_AMOUNTS].max()),
        error_estimate=cds.notional * error,
        details={"paths": sample.paths},
    )


def _risk_free_legs(
    firms: Firms, cds: Cds, schedule: Schedule, discount: DiscountCurve
) -> tuple[Legs, Exposure, Exposure]:
    """Today's legs, the later ones, and those again at half the detail, which bounds their error.

    With one risky party the simulation is a check on the 2D grid, so it does without any grid if it can.
    """
    firm = firms["reference"]
    if firm.is_constant and len(firms) == 2:
        legs, fine, rough = laplace_exposures(firm, cds, schedule, discount)
    else:
        legs, fine, rough = grid_exposures(firm, schedule, discount)
        legs = laplace_legs(firm, schedule, discount) if firm.is_constant else legs
    return legs.with_upfront(cds, schedule, discount), fine, rough
