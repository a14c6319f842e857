"""Firms without jumps, by Green's functions: Black and Cox's formula for one, and the flux out of a wedge for two."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Cds, NthToDefault, Swap
from creditpde.contracts.schedules import resolve_schedule
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.models.structural import Firms, JumpDiffusion, Structural
from creditpde.pricing.legs import Legs
from creditpde.pricing.payoffs import swap_payoffs
from creditpde.pricing.portfolio import price_portfolio_legs
from creditpde.pricing.probabilities import survival_result
from creditpde.results import Survival, Valuation
from creditpde.transforms.black_cox import black_cox_probability
from creditpde.transforms.wedge import GAUSS_ORDERS, Wedge, gauss_rule

_FORMULA_ERROR = 1e-15


def wedge_of(job: Job, firms: Firms) -> Wedge:
    first, second = firms.values()
    return Wedge(
        distances=(first.distance, second.distance),
        volatilities=(first.volatilities[0], second.volatilities[0]),
        drifts=(first.process.drift, second.process.drift),
        correlation=require(job.model, Structural, "model").correlation,
    )


def green_survival(job: Job, firms: Firms, times: Array) -> Survival:
    each = np.array([_probability(firm, times) for firm in firms.values()])
    if len(firms) == 1:
        return survival_result(times, each[0], _FORMULA_ERROR)
    wedge, tolerance = wedge_of(job, firms), min(job.solver.tolerance, 1e-7)
    both, errors = np.transpose([wedge.joint_default(time, tolerance) for time in times.tolist()])
    return survival_result(times, each.sum(axis=0) - both, float(errors.max()) + _FORMULA_ERROR, each)


def green_swap(job: Job, firms: Firms) -> Valuation:
    """A CDS, or a basket of one or two names. The two defaults' swaps add up to the two names' own."""
    swap = require(job.contract, Swap, "contract")
    rank = swap.n if isinstance(swap, NthToDefault) else 1
    if rank > len(firms):
        raise InputError(f"contract.n = {rank}: it should be at most the number of references, {len(firms)}")
    schedule, discount = resolve_schedule(swap, job.market), job.market.discount_curve
    own = [black_cox_legs(firm, schedule, discount) for firm in firms.values()]
    defaults = [float(_probability(firm, np.array(schedule.end))) for firm in firms.values()]
    legs, trigger = own[0], defaults[0]
    if len(firms) == 2:
        (protection, annuity, trigger), error = _first_to_default(job, firms, swap, schedule)
        if rank == 2:
            protection = max(sum(each.protection for each in own) - protection, 0.0)
            annuity, trigger = sum(each.annuity for each in own) - annuity, max(sum(defaults) - trigger, 0.0)
        legs = Legs(float(protection), float(annuity), legs.rebate, error + sum(each.error for each in own))
    if isinstance(swap, Cds):
        legs = legs.with_upfront(swap, schedule, discount)
        return replace(legs.valuation(swap), reference_default_probability=trigger)
    return replace(legs.valuation(swap), details={"trigger_probability": float(trigger)})


def black_cox_legs(firm: JumpDiffusion, schedule: Schedule, discount: DiscountCurve) -> Legs:
    def curves(times: Array) -> Array:
        default = _probability(firm, times)
        return np.array([(1 - firm.recovery) * default, 1 - default])

    return price_portfolio_legs(schedule, discount, curves, _FORMULA_ERROR)


def by_rising_order(integral: Callable[[int], Array], tolerance: float) -> tuple[Array, float]:
    """`integral(order)` at higher Gauss orders until it settles, with the last change as its error."""
    values = integral(GAUSS_ORDERS[0])
    for order in GAUSS_ORDERS[1:]:
        before, values = values, integral(order)
        error = float(np.abs(values - before).max())
        if error <= tolerance / 10:
            break
    return values, error + 1e-11


def default_time_edges(wedge: Wedge, name: int, schedule: Schedule, discount: DiscountCurve) -> Array:
    """Panels on which both the flux of `name` and a default's cash flows are smooth."""
    edges = np.concatenate([wedge.time_edges(name, schedule.end), schedule.stops, discount.breaks])
    return np.unique(np.clip(np.append(edges, np.arange(0, schedule.end, 2.0)), 0, schedule.end))


def _probability(firm: JumpDiffusion, times: Array) -> Array:
    return black_cox_probability(firm.distance, firm.volatilities[0], firm.process.drift, times)


def _first_to_default(job: Job, firms: Firms, swap: Swap, schedule: Schedule) -> tuple[Array, float]:
    """The protection leg, the annuity and the probability of a default, with their error."""
    wedge, discount = wedge_of(job, firms), job.market.discount_curve
    untouched = np.append(swap_payoffs(swap, schedule, discount, np.array([np.inf]), 0.0)[1:, 0], 0.0)

    def integral(order: int) -> Array:
        total = untouched.copy()
        for name, firm in enumerate(firms.values()):
            times, time_weights = gauss_rule(default_time_edges(wedge, name, schedule, discount), order)
            positions, weights = gauss_rule(wedge.position_edges(name, times[:, None]), order)
            first = time_weights * (weights * wedge.flux(name, times[:, None], positions)).sum(axis=1)
            payoffs = swap_payoffs(swap, schedule, discount, times, 1 - firm.recovery)[1:]
            total += (np.vstack([payoffs, np.ones_like(times)]) - untouched[:, None]) @ first
        return total

    return by_rising_order(integral, min(job.solver.tolerance, 1e-9))
