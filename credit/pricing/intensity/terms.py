"""What the three routes share: the contract's terms as they bear on this model, and the shape of the answer."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds, CdsOption, NthToDefault, Swap
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.resolve import resolve_schedule
from creditpde.market.schedule import Schedule
from creditpde.models.intensity.system import System
from creditpde.pricing.bonds import bond_schedule
from creditpde.pricing.legs import Legs
from creditpde.results import Valuation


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


def closeout_amounts(job: Job, values: Array) -> tuple[Array, Array]:
    """What the buyer loses if the seller defaults, and gains by its own default, at these risk-free values."""
    cds = require(job.contract, Cds, "contract")
    if cds.closeout == "none":
        return values, -values
    threshold = np.inf if cds.collateral_threshold is None else cds.collateral_threshold / cds.notional
    seller_loss, buyer_loss = (1 - party.recovery if party else 0.0 for party in (job.seller, job.buyer))
    return seller_loss * np.clip(values, 0, threshold), buyer_loss * np.clip(-values, 0, threshold)


def exercise_value(option: CdsOption, schedule: Schedule, system: System, swap_values: Array) -> Array:
    """What exercise is worth at expiry, given the dirty values of the bought swap. The accrued is refunded."""
    rebate = schedule.rebate(system.discount) / float(system.discount(schedule.start))
    return (swap_values + option.coupon * rebate) * (1 if option.option == "payer" else -1)


def swap_valuation(
    swap: Swap, legs: Legs, cva: float = 0.0, dva: float | None = None, par_spread_bp: float | None = None
) -> Valuation:
    """From the risk-free legs and the adjustments, all per unit notional."""
    safe = legs.valuation(swap)
    return replace(
        safe,
        value=safe.value + swap.notional * ((dva or 0.0) - cva),
        cva=swap.notional * cva,
        dva=None if dva is None else swap.notional * dva,
        par_spread_bp=safe.par_spread_bp if par_spread_bp is None else par_spread_bp,
    )


def probability_sets(system: System) -> Array:
    """Each name alone, then all together."""
    names = len(system.loadings)
    return np.vstack([np.eye(names), np.ones(names)])


def with_probabilities(
    valuation: Valuation, job: Job, system: System, any_default: Callable[[Array], Array]
) -> Valuation:
    """`any_default(sets)` is the probability of a default in each set by maturity."""
    if not isinstance(job.contract, Cds):
        return valuation
    names = len(system.loadings)
    *each, either = np.clip(any_default(np.vstack([np.eye(names), np.arange(names) < 2])).ravel(), 0, 1).tolist()
    by_place = dict(zip(job.names, each, strict=True))
    return replace(
        valuation,
        reference_default_probability=each[0],
        seller_default_probability=by_place.get("seller"),
        buyer_default_probability=by_place.get("buyer"),
        joint_default_probability=min(max(sum(each[:2]) - either, 0.0), *each[:2]) if job.seller else None,
    )
