"""A CDS bought from a risky seller, by simulation.

The paths give only the CVA. The risk-free value is a one-name problem, and is taken from where the exposure is.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from creditpde.arrays import Array, IndexArray
from creditpde.contracts import Cds
from creditpde.job import Job, require
from creditpde.market.resolve import resolve_schedule
from creditpde.pricing.legs import Legs
from creditpde.pricing.sampling import sample_mean
from creditpde.pricing.structural import Firms
from creditpde.pricing.structural.exposure import Exposure, risk_free_legs
from creditpde.pricing.structural.monte_carlo import simulator_for
from creditpde.pricing.structural.path_kernel import Defaults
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
        lost[first] = _lost(cds, at_stake, cds.coupon)
        return np.array([lost, reference < np.inf, seller < np.inf, (reference < np.inf) & (seller < np.inf)])

    sample = sample_mean(draw, job.solver, controlled=slice(1))
    cva, risk_free = cds.notional * float(sample.mean[0]), legs.valuation(cds)
    return replace(
        risk_free,
        value=risk_free.value - cva,
        cva=cva,
        par_spread_bp=_par_spread_bp(cds, legs, np.hstack([stakes for _, stakes in kept]) / sum(n for n, _ in kept)),
        reference_default_probability=float(sample.mean[1]),
        seller_default_probability=float(sample.mean[2]),
        joint_default_probability=float(sample.mean[3]),
        standard_error=cds.notional * float(sample.standard_error[0]),
        error_estimate=cds.notional * (float(sample.error[0]) + biases[0] + legs.error * (1 + cds.coupon)),
        details={"paths": sample.paths},
    )


def legs_at_default(exposure: Exposure, defaults: Defaults, party: int, paths: IndexArray, losses: Array) -> Array:
    """The protection leg and the annuity, in today's money, just after name `party` defaults on each of `paths`.

    The reference is name 0. Where the same jump takes it too, they are the loss and the accrued coupon that fall due.
    """
    times, distances = defaults.times[paths, party], defaults.after[paths, party, 0]
    paid = exposure.schedule.loss_discount(times, exposure.discount)
    due = np.array([paid * losses, paid * exposure.schedule.accrued_at(times)])
    return np.where(distances > 0, exposure(times, distances), due)


def _lost(cds: Cds, at_stake: Array, coupon: float) -> Array:
    value = at_stake[0] - coupon * at_stake[1]
    return np.asarray(np.maximum(value, 0) if cds.closeout == "risk-free" else value)


def _par_spread_bp(cds: Cds, legs: Legs, at_stake: Array) -> float | None:
    """The coupon at which the clean value is zero, if there is one."""

    def clean(coupon: float) -> float:
        return legs.value(coupon) + coupon * legs.rebate - float(_lost(cds, at_stake, coupon).sum())

    if clean(0.0) <= 0:
        return 0.0
    highest = next((coupon for coupon in 10.0 ** np.arange(-2, 9) if clean(coupon) < 0), None)
    return None if highest is None else 1e4 * float(brentq(clean, 0.0, highest))
