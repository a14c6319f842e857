"""Valuations without a grid or a simulation. A single name defaults at the process's first event."""

from dataclasses import replace
from functools import partial

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds, Index, NthToDefault, Tranche
from creditpde.contracts.schedules import bond_schedule, resolve_schedule
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.models.self_exciting import SelfExciting
from creditpde.models.self_exciting.formulas import expected_count, first_default
from creditpde.models.self_exciting.layers import layer_legs
from creditpde.models.self_exciting.transform import LatticeLaw, count_lattice, most_levels
from creditpde.pricing.bonds import price_bond
from creditpde.pricing.legs import Legs, price_legs
from creditpde.pricing.portfolio import price_portfolio_legs
from creditpde.pricing.probabilities import survival_result
from creditpde.results import Survival, Valuation

_ROUNDING = 1e-13
_NOTABLE_OVERFLOW = 1e-3
_MOST_NAMES_CHECKED = 1000


def model_of(job: Job) -> SelfExciting:
    return require(job.model, SelfExciting, "model")


def first_default_curves(model: SelfExciting, times: Array) -> Array:
    cumulative, hazard = first_default(model, times)
    return np.asarray(np.exp(-cumulative) * np.array([np.ones_like(hazard), hazard, model.mean_loss * hazard]))


def survival(job: Job, times: Array) -> Survival:
    return survival_result(times, -np.expm1(-first_default(model_of(job), times)[0]), _ROUNDING)


def price_cds(job: Job) -> Valuation:
    cds = require(job.contract, Cds, "contract")
    curves = partial(first_default_curves, model_of(job))
    schedule, discount = resolve_schedule(cds, job.market), job.market.discount_curve
    legs = price_legs(schedule, discount, curves).with_upfront(cds, schedule, discount)
    return replace(legs, error=legs.error + _ROUNDING).valuation(cds)


def price_first_default_bond(job: Job) -> Valuation:
    bond = require(job.contract, Bond, "contract")
    curves = partial(first_default_curves, model_of(job))
    return price_bond(bond, bond_schedule(bond, job.market), job.market.discount_curve, curves)


def check_index(model: SelfExciting, names: int, schedule: Schedule) -> None:
    if (count := float(expected_count(model, schedule.end))) >= names:
        raise InputError(
            f"contract.names = {names}: the model expects {count:.4g} defaults by maturity, which should be fewer; "
            "lower model.feedback or the intensity"
        )


def index_legs(model: SelfExciting, names: int, schedule: Schedule, discount: DiscountCurve) -> Legs:
    """The count is not capped at `names`, which keeps both curves linear in it."""

    def curves(times: Array) -> Array:
        gone = expected_count(model, times) / names
        return np.array([model.mean_loss * gone, 1 - gone])

    check_index(model, names, schedule)
    return price_portfolio_legs(schedule, discount, curves, _ROUNDING)


def price_index(job: Job) -> Valuation:
    model, index = model_of(job), require(job.contract, Index, "contract")
    schedule = resolve_schedule(index, job.market)
    valuation = index_legs(model, index.names, schedule, job.market.discount_curve).valuation(index)
    return replace(
        valuation,
        details={"expected_defaults": float(expected_count(model, schedule.end))},
        assumptions=(*valuation.assumptions, "the count of defaults is not capped at the number of names"),
        notices=_overflow(model, index.names, schedule.end),
    )


def price_layer(job: Job) -> Valuation:
    swap = layered_swap(job)
    schedule = resolve_schedule(swap, job.market)
    tolerance = job.solver.tolerance / (1 + swap.coupon)
    return layer_legs(model_of(job), [swap], [schedule], job.market.discount_curve, tolerance)[0].valuation(swap)


def layered_swap(job: Job) -> Tranche | NthToDefault:
    return job.contract if isinstance(job.contract, Tranche) else require(job.contract, NthToDefault, "contract")


def _overflow(model: SelfExciting, names: int, horizon: float) -> tuple[str, ...]:
    if names >= min(_MOST_NAMES_CHECKED, most_levels(model, horizon)):
        return ()
    chance = 1 - LatticeLaw(model, count_lattice(model, names), horizon, 1e-6)(np.array([horizon])).sum()
    notice = f"with probability {chance:.2g} the model has more than {names} defaults, and the index pays for them all"
    return (notice,) if chance > _NOTABLE_OVERFLOW else ()
