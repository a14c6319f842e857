"""Every contract on simulated defaults: exact paths, or the time change with its bias measured."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, Index, NthToDefault, Swap, Tranche
from creditpde.contracts.schedules import bond_schedule, resolve_schedule
from creditpde.job import Job, require
from creditpde.market.schedule import Schedule
from creditpde.models.self_exciting import SelfExciting
from creditpde.models.self_exciting.closed_form import check_index, model_of
from creditpde.models.self_exciting.formulas import expected_count
from creditpde.models.self_exciting.simulation import (
    Defaults,
    NextDefault,
    exact_default,
    simulate_defaults,
    step_pace,
    time_changed_default,
)
from creditpde.pricing.bonds import bond_payoffs
from creditpde.pricing.payoffs import sampled_valuation, swap_payoffs
from creditpde.pricing.portfolio import tranche_loss
from creditpde.pricing.sampling import SampleMean, sample_mean, sampled_survival, sampled_value
from creditpde.results import Survival, Valuation

SchemeDraw: TypeAlias = Callable[[NextDefault, np.random.Generator, int], Array]

_FINENESS = 0.25
_WORK_AN_EVENT = 10


def survival(job: Job, times: Array, exact: bool = True) -> Survival:
    def draw(scheme: NextDefault, generator: np.random.Generator, paths: int) -> Array:
        first = _nth_default(model_of(job), 1, float(times.max()), scheme, generator, paths)[0]
        return np.asarray(first <= times[:, None], dtype=float)

    return sampled_survival(times, _sample(job, draw, float(times.max()), 1, exact, slice(None)))


def price_bond(job: Job, exact: bool = True) -> Valuation:
    bond = require(job.contract, Bond, "contract")
    schedule = bond_schedule(bond, job.market)

    def draw(scheme: NextDefault, generator: np.random.Generator, paths: int) -> Array:
        times, losses = _nth_default(model_of(job), 1, schedule.end, scheme, generator, paths)
        return bond_payoffs(bond, schedule, job.market.discount_curve, times, 1 - losses)

    return sampled_value(_sample(job, draw, schedule.end, 1, exact), bond.notional)


def price_swap(job: Job, exact: bool = True) -> Valuation:
    model, swap = model_of(job), require(job.contract, Swap, "contract")
    schedule, discount = resolve_schedule(swap, job.market), job.market.discount_curve
    rank = swap.n if isinstance(swap, NthToDefault) else 1
    if isinstance(swap, Index):
        check_index(model, swap.names, schedule)

    def draw(scheme: NextDefault, generator: np.random.Generator, paths: int) -> Array:
        if isinstance(swap, Index | Tranche):
            return _portfolio_payoffs(job, swap, schedule, scheme, generator, paths)
        return swap_payoffs(
            swap, schedule, discount, *_nth_default(model, rank, schedule.end, scheme, generator, paths)
        )

    most = swap.names / model.mean_loss if isinstance(swap, Index | Tranche) else rank
    return sampled_valuation(swap, schedule, discount, _sample(job, draw, schedule.end, most, exact))


def _sample(
    job: Job, draw: SchemeDraw, horizon: float, most_defaults: float, exact: bool, controlled: slice = slice(1)
) -> SampleMean:
    model = model_of(job)
    events = 1 + min(float(expected_count(model, horizon)), most_defaults)
    steps = (events + horizon * step_pace(model)) / _FINENESS
    if exact:
        return sample_mean(partial(draw, exact_default), job.solver, controlled, work_a_path=_WORK_AN_EVENT * events)
    fine, coarse = (partial(draw, partial(time_changed_default, fineness=k * _FINENESS)) for k in (1, 2))
    return sample_mean(fine, job.solver, controlled, coarse, _WORK_AN_EVENT * steps / 2)


def _nth_default(
    model: SelfExciting, rank: int, horizon: float, scheme: NextDefault, generator: np.random.Generator, paths: int
) -> tuple[Array, Array]:
    times, losses = np.full(paths, np.inf), np.zeros(paths)
    for defaults in simulate_defaults(model, generator, paths, horizon, scheme):
        if defaults.count == rank:
            times[defaults.paths], losses[defaults.paths] = defaults.times, defaults.losses
            break
    return times, losses


def _portfolio_payoffs(
    job: Job,
    swap: Index | Tranche,
    schedule: Schedule,
    scheme: NextDefault,
    generator: np.random.Generator,
    paths: int,
) -> Array:
    """Each default ends a slice of the notional, and that slice is a CDS which defaults then."""
    payoffs = partial(swap_payoffs, swap, schedule, job.market.discount_curve)
    untouched = payoffs(np.array([np.inf]), 0.0)
    total = np.tile(untouched, paths)
    most_loss = swap.detachment * swap.names if isinstance(swap, Tranche) else np.inf
    for defaults in simulate_defaults(model_of(job), generator, paths, schedule.end, scheme, most_loss):
        share, loss = _slice(swap, defaults)
        total[:, defaults.paths] += share * (payoffs(defaults.times, loss) - untouched)
    return total


def _slice(swap: Index | Tranche, defaults: Defaults) -> tuple[Array | float, Array | float]:
    """The share of the notional that each default ends, and the loss on that share."""
    if isinstance(swap, Index):
        return 1 / swap.names, defaults.losses
    before, after = tranche_loss(np.array([defaults.totals - defaults.losses, defaults.totals]) / swap.names, swap)
    return after - before, 1.0
