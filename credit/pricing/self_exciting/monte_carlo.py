"""Every contract on simulated defaults: exact paths, or the time change with its bias measured."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, Index, NthToDefault, Swap, Tranche
from creditpde.job import Job, require
from creditpde.market.resolve import resolve_schedule
from creditpde.market.schedule import Schedule
from creditpde.models.self_exciting import SelfExciting
from creditpde.models.self_exciting.formulas import expected_count
from creditpde.models.self_exciting.simulation import (
    Defaults,
    NextDefault,
    exact_default,
    simulate_defaults,
    step_pace,
    time_changed_default,
)
from creditpde.pricing.bonds import bond_payoffs, bond_schedule
from creditpde.pricing.path_budget import within_work_limit
from creditpde.pricing.payoffs import sampled_valuation, swap_payoffs
from creditpde.pricing.portfolio import tranche_loss
from creditpde.pricing.probabilities import survival_result
from creditpde.pricing.sampling import SampleMean, sample_mean
from creditpde.pricing.self_exciting.closed_form import check_index, model_of
from creditpde.results import Survival, Valuation

Draw: TypeAlias = Callable[[NextDefault, np.random.Generator, int], Array]

_FINENESS = 0.25
_WORK_AN_EVENT = 10


def survival(job: Job, times: Array, exact: bool = True) -> Survival:
    def draw(scheme: NextDefault, generator: np.random.Generator, paths: int) -> Array:
        first = _nth_default(model_of(job), 1, float(times.max()), scheme, generator, paths)[0]
        return np.asarray(first <= times[:, None], dtype=float)

    sample, bias = _sample(job, draw, float(times.max()), 1, exact, slice(None))
    result = survival_result(times, sample.mean, float(sample.error.max()) + bias)
    return replace(result, standard_error=float(sample.standard_error.max()))


def price_bond(job: Job, exact: bool = True) -> Valuation:
    bond = require(job.contract, Bond, "contract")
    schedule = bond_schedule(bond, job.market)

    def draw(scheme: NextDefault, generator: np.random.Generator, paths: int) -> Array:
        times, losses = _nth_default(model_of(job), 1, schedule.end, scheme, generator, paths)
        return bond_payoffs(bond, schedule, job.market.discount_curve, times, 1 - losses)

    sample, bias = _sample(job, draw, schedule.end, 1, exact)
    value, error, noise = (
        bond.notional * float(row[0]) for row in (sample.mean, sample.error + bias, sample.standard_error)
    )
    return Valuation(value=value, error_estimate=error, standard_error=noise)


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
    sample, bias = _sample(job, draw, schedule.end, most, exact)
    valuation = sampled_valuation(swap, schedule, discount, sample)
    return replace(valuation, error_estimate=swap.notional * (float(sample.error[0]) + bias))


def _sample(
    job: Job, draw: Draw, horizon: float, most_defaults: float, exact: bool, controlled: slice = slice(1)
) -> tuple[SampleMean, float]:
    """The sample, and its bias: for the time change, the move from steps twice as long."""
    model = model_of(job)
    events = 1 + min(float(expected_count(model, horizon)), most_defaults)
    steps = (events + horizon * step_pace(model)) / _FINENESS
    solver = within_work_limit(job.solver, _WORK_AN_EVENT * (events if exact else steps / 2))
    if exact:
        return sample_mean(partial(draw, exact_default), solver, controlled), 0.0
    fine, coarse = (
        sample_mean(partial(draw, partial(time_changed_default, fineness=fineness)), solver, controlled)
        for fineness in (_FINENESS, 2 * _FINENESS)
    )
    return fine, float(np.abs(fine.mean - coarse.mean)[controlled].max())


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
