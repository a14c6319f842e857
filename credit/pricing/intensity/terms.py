"""What the three routes share: the contract's terms as they bear on this model, and the shape of the answer."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds, CdsOption, NthToDefault, Swap
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.curves import DiscountCurve
from creditpde.market.resolve import resolve_schedule
from creditpde.market.schedule import Schedule
from creditpde.models.base import Name
from creditpde.models.intensity.system import System
from creditpde.pricing.bonds import bond_schedule
from creditpde.pricing.counterparty import risky_par_spread_bp
from creditpde.pricing.legs import Legs
from creditpde.results import Valuation

# Stands in for a horizon of zero, which has no steps.
SHORTEST_HORIZON = 1e-9


def job_schedule(job: Job) -> Schedule:
    if isinstance(job.contract, Bond):
        return bond_schedule(job.contract, job.market)
    schedule = resolve_schedule(require(job.contract, Swap, "contract"), job.market)
    if isinstance(job.contract, CdsOption) and schedule.start <= 0:
        raise InputError(f"contract.start = {job.contract.start}: an option should expire after the valuation")
    return schedule


def basket_order(job: Job) -> int:
    """Which default ends the contract."""
    n = job.contract.n if isinstance(job.contract, NthToDefault) else 1
    if n > len(job.references):
        raise InputError(f"contract.n = {n}: it should be at most the number of references, {len(job.references)}")
    return n


def closeout_amounts(
    job: Job, values: Array, positive: Callable[[Array], Array], money: Array | float = 1.0
) -> tuple[Array, Array]:
    """What the buyer loses if the seller defaults, and gains by its own default, at these risk-free values.

    `positive` takes the positive part, and `money` is what one unit paid at the default is worth in `values`.
    """
    cds = require(job.contract, Cds, "contract")
    if cds.closeout == "none":
        return values, -values

    def unpaid(party: Name | None, owed: Array) -> Array:
        if party is None:
            return np.zeros_like(owed)
        threshold = cds.collateral_threshold
        covered = 0.0 if threshold is None else positive(owed - money * threshold / cds.notional)
        return (1 - party.recovery) * (positive(owed) - covered)

    return unpaid(job.seller, values), unpaid(job.buyer, -values)


def par_spread_bp(legs: Legs, adjustments: Callable[[float], tuple[float, float]]) -> float:
    """The risky par spread, given the CVA and the DVA at any coupon. NaN if there is none."""
    spread = risky_par_spread_bp(legs, lambda coupon: float(np.subtract(*adjustments(coupon))))
    return np.nan if spread is None else spread


def exercise_value(option: CdsOption, protection: Array, annuity: Array) -> Array:
    return (protection - option.coupon * annuity) * (1 if option.option == "payer" else -1)


def adjusted_valuation(job: Job, legs: Legs, cva: float, dva: float, spread_bp: float) -> Valuation:
    """From the risk-free legs and the adjustments, per unit notional."""
    cds = require(job.contract, Cds, "contract")
    if cds.closeout != "none":
        cva, dva = max(cva, 0.0), max(dva, 0.0)
    safe = legs.valuation(cds)
    return replace(
        safe,
        value=safe.value + cds.notional * (dva - cva),
        cva=cds.notional * cva,
        dva=cds.notional * dva if job.buyer else None,
        par_spread_bp=spread_bp if np.isfinite(spread_bp) else None,
    )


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


def with_probabilities(valuation: Valuation, job: Job, defaulted: Array) -> Valuation:
    """`defaulted` is the probability of a default by maturity in each of the `reported_sets`."""
    if not isinstance(job.contract, Cds):
        return valuation
    *each, either = np.clip(defaulted, 0, 1).tolist()
    by_place = dict(zip(job.names, each, strict=True))
    return replace(
        valuation,
        reference_default_probability=each[0],
        seller_default_probability=by_place.get("seller"),
        buyer_default_probability=by_place.get("buyer"),
        joint_default_probability=min(max(sum(each[:2]) - either, 0.0), *each[:2]) if job.seller else None,
    )
