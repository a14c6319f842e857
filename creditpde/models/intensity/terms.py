"""What the three routes share: the contract's terms as they bear on this model, and the shape of the answer."""

from collections.abc import Callable

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Cds, CdsOption, Swap
from creditpde.job import Job, require
from creditpde.market.curves import DiscountCurve
from creditpde.models.intensity.system import System
from creditpde.pricing.counterparty import PositivePart, party_loss, risky_par_spread_bp
from creditpde.pricing.legs import Legs
from creditpde.pricing.terms import job_schedule, option_sign

# Stands in for a horizon of zero, which has no steps.
SHORTEST_HORIZON = 1e-9


def closeout_amounts(
    job: Job, values: Array, positive: PositivePart | None = None, money: Array | float = 1.0
) -> tuple[Array, Array]:
    """What the buyer loses if the seller defaults, and gains by its own default, at these risk-free values."""
    cds = require(job.contract, Cds, "contract")
    loss, gain = (
        np.zeros_like(owed) if party is None else party_loss(cds, party.recovery, owed, positive, money)
        for party, owed in ((job.seller, values), (job.buyer, -values))
    )
    return loss, gain


def par_spread_bp(legs: Legs, adjustments: Callable[[float], tuple[float, float]]) -> float:
    """The risky par spread, given the CVA and the DVA at any coupon. NaN if there is none."""
    spread = risky_par_spread_bp(legs, lambda coupon: float(np.subtract(*adjustments(coupon))))
    return np.nan if spread is None else spread


def exercise_value(option: CdsOption, protection: Array, annuity: Array) -> Array:
    return (protection - option.coupon * annuity) * option_sign(option)


def job_legs(job: Job, system: System, protection: float, annuity: float, error: float = 0.0) -> Legs:
    """The swap's two legs, with the amounts that change hands at its settlement."""
    swap, schedule = require(job.contract, Swap, "contract"), job_schedule(job)
    # A short rate that has no bond formula is taken as it stands today, for these few days.
    rate = system.model.short_rate
    discount = DiscountCurve.flat(rate.initial) if rate and not rate.is_affine else system.zero_curve
    return Legs(protection, annuity, schedule.rebate(discount), error).with_upfront(swap, schedule, discount)


def probability_sets(system: System) -> Array:
    """Each name alone, then all together."""
    names = len(system.loadings)
    return np.vstack([np.eye(names), np.ones(names)])


def reported_sets(system: System) -> Array:
    """The sets whose default probabilities a CDS reports: each name alone, then the first two."""
    names = len(system.loadings)
    return np.vstack([np.eye(names), np.arange(names) < 2])
