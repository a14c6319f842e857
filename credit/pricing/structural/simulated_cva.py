"""A CDS bought from a risky seller, by simulation.

The paths give only the CVA. The risk-free value is a one-name problem, and is taken from where the exposure is.
"""

from dataclasses import replace

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.contracts import Cds
from creditpde.job import Job, require
from creditpde.market.curves import DiscountCurve
from creditpde.market.resolve import resolve_schedule
from creditpde.market.schedule import Schedule
from creditpde.models.structural import JumpDiffusion
from creditpde.pricing.legs import Legs
from creditpde.pricing.sampling import sample_mean
from creditpde.pricing.structural import Firms
from creditpde.pricing.structural.exposure import Exposure, laplace_exposures
from creditpde.pricing.structural.grid_exposure import grid_exposures
from creditpde.pricing.structural.monte_carlo import simulator_for
from creditpde.pricing.structural.path_kernel import Defaults
from creditpde.pricing.structural.stakes import lost_at_default, risky_par_spread_bp
from creditpde.results import Valuation

# The par spread needs the defaults again at other coupons. This many are kept.
_MOST_KEPT = 2_000_000


def simulated_cva(job: Job, firms: Firms) -> Valuation:
    cds = require(job.contract, Cds, "contract")
    schedule, discount = resolve_schedule(cds, job.market), job.market.discount_curve
    legs, exposure, rough = risk_free_legs(firms["reference"], cds, schedule, discount)
    simulate = simulator_for(job, firms, schedule.end)
    kept: list[tuple[int, Array]] = []
    biases: list[float] = []

    def draw(generator: np.random.Generator, paths: int) -> Array:
        defaults = simulate(generator, paths, positions=True)
        reference, seller = defaults.times.T
        first = np.flatnonzero((seller <= reference) & (seller < np.inf))
        losses = simulate.losses(defaults)[first]
        at_stake = legs_at_default(exposure, defaults, 1, first, losses[:, 0])
        if cds.closeout == "risk-free":
            at_stake *= losses[:, 1]
        if not kept:
            change = legs_at_default(rough, defaults, 1, first, losses[:, 0])
            change -= legs_at_default(exposure, defaults, 1, first, losses[:, 0])
            biases.append(float(np.abs(change[0] - cds.coupon * change[1]).sum()) / paths)
        if sum(stakes.shape[1] for _, stakes in kept) < _MOST_KEPT:
            kept.append((paths, at_stake))
        lost = np.zeros(paths)
        lost[first] = lost_at_default(cds, at_stake, cds.coupon)
        return np.array([lost, reference < np.inf, seller < np.inf, (reference < np.inf) & (seller < np.inf)])

    sample = sample_mean(draw, job.solver, controlled=slice(1))
    cva, risk_free = cds.notional * float(sample.mean[0]), legs.valuation(cds)
    weighted = np.hstack([stakes for _, stakes in kept]) / sum(paths for paths, _ in kept)
    return replace(
        risk_free,
        value=risk_free.value - cva,
        cva=cva,
        par_spread_bp=risky_par_spread_bp(cds, legs, weighted),
        reference_default_probability=float(sample.mean[1]),
        seller_default_probability=float(sample.mean[2]),
        joint_default_probability=float(sample.mean[3]),
        standard_error=cds.notional * float(sample.standard_error[0]),
        error_estimate=cds.notional * (float(sample.error[0]) + biases[0] + legs.error * (1 + cds.coupon)),
        details={"paths": sample.paths},
    )


def risk_free_legs(
    firm: JumpDiffusion, cds: Cds, schedule: Schedule, discount: DiscountCurve
) -> tuple[Legs, Exposure, Exposure]:
    """Today's legs, the later ones, and those again at half the detail, which bounds their error."""
    if firm.is_constant:
        legs, fine, rough = laplace_exposures(firm, cds, schedule, discount)
    else:
        legs, fine, rough = grid_exposures(firm, schedule, discount)
    return legs.with_upfront(cds, schedule, discount), fine, rough


def legs_at_default(exposure: Exposure, defaults: Defaults, party: int, paths: IndexArray, losses: Array) -> Array:
    """The protection leg and the annuity, in today's money, just after name `party` defaults on each of `paths`.

    The reference is name 0. Where the same jump takes it too, they are the loss and the accrued coupon that fall due.
    """
    times, distances = defaults.times[paths, party], defaults.after[paths, party, 0]
    paid = exposure.schedule.loss_discount(times, exposure.discount)
    due = np.array([paid * losses, paid * exposure.schedule.accrued_at(times)])
    return np.where(distances > 0, exposure(times, distances), due)
