"""Every contract on simulated factors, for any construction of the model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, CdsOption, IndexOption, Swap, Tranche
from creditpde.errors import InputError
from creditpde.grids.quadrature import subdivided
from creditpde.job import Job, require
from creditpde.market.schedule import Schedule
from creditpde.models.hypercube.curves import NameCurves, RandomDiscount
from creditpde.models.hypercube.inputs import (
    copies_of_each,
    discount_of,
    dynamics_of,
    names_of,
    reference_of,
    zero_curve_of,
)
from creditpde.models.hypercube.simulation import Simulator
from creditpde.pricing.payoffs import sampled_valuation
from creditpde.pricing.portfolio import tranche_loss
from creditpde.pricing.sampling import SampleMean, sample_mean, sampled_survival, sampled_value
from creditpde.pricing.terms import job_schedule, option_sign
from creditpde.results import Survival, Valuation
from creditpde.transforms.polynomials import monomials

_MOST_STEPS = 5000
_LONGEST_STEP = 0.09
# Early steps are short, for a notional that is gone within weeks.
_EARLY_TIMES = 0.25 * 0.7 ** np.arange(14)


def sample_factors(
    job: Job,
    horizon: float,
    draw: Callable[[Simulator, np.random.Generator, int], Array],
    controlled: slice = slice(None),
) -> SampleMean:
    fine, coarse = (Simulator(dynamics_of(job), coarseness) for coarseness in (1, 2))
    if (steps := fine.steps(horizon)) > _MOST_STEPS:
        raise InputError(
            f"a simulation over {horizon:.4g} years would take {steps:,.0f} steps at this model's speeds and "
            f"volatilities; it should take at most {_MOST_STEPS:,}"
        )
    work = (1 + steps) * fine.dynamics.initial.size
    return sample_mean(partial(draw, fine), job.solver, controlled, partial(draw, coarse), work)


def survival(job: Job, times: Array) -> Survival:
    each = list(map(dynamics_of(job).survival, names_of(job).values()))

    def draw(simulator: Simulator, generator: np.random.Generator, paths: int) -> Array:
        alive = np.array([[name(state) for name in each] for state in states_at(simulator, times, generator, paths)])
        return np.asarray(1 - np.vstack([alive.prod(axis=1), *alive.swapaxes(0, 1)]))

    return sampled_survival(times, sample_factors(job, float(times.max()), draw))


def states_at(simulator: Simulator, times: Array, generator: np.random.Generator, paths: int) -> list[Array]:
    """On the same paths, for times in any order."""
    (distinct, places), states = np.unique(times, return_inverse=True), [simulator.start(paths)]
    for step in np.diff(distinct, prepend=0.0):
        states.append(simulator.advance(states[-1], step, generator))
    return [states[1 + place] for place in places]


@dataclass(frozen=True)
class _Pool:
    """The contract's names. A tranche needs their defaults drawn; the linear contracts take their probabilities."""

    job: Job
    schedule: Schedule
    simulator: Simulator

    def walk(self, generator: np.random.Generator, paths: int) -> Iterator[tuple[float, float, Array, Array, Array]]:
        """For each step: its ends, and after it the state, the loss so far and the notional outstanding."""
        dynamics, names, copies = dynamics_of(self.job), list(names_of(self.job).values()), copies_of_each(self.job)
        simulator, each = self.simulator, list(map(dynamics.survival, names))
        losses, contract = np.array([1 - name.recovery for name in names]) / len(names), self.job.contract
        state, chances, alive = (
            simulator.start(paths),
            np.ones((len(names), paths)),
            np.full((len(names), paths), copies),
        )
        for start, end in pairwise(self._times()):
            state = simulator.advance(state, end - start, generator)
            earlier, chances = chances, np.array([name(state) for name in each])
            if isinstance(contract, Tranche):
                alive = generator.binomial(alive, np.clip(chances / np.maximum(earlier, 1e-300), 0, 1))
                gone = tranche_loss(losses @ (1 - alive / copies), contract)
                yield start, end, state, gone, 1 - gone
            else:
                yield start, end, state, losses @ (1 - chances), chances.mean(axis=0)

    def legs(self, generator: np.random.Generator, paths: int) -> Array:
        """Rows: protection, annuity, payment of the notional at default, and the last notional and discount factor."""
        schedule, market = self.schedule, discount_of(self.job)
        random, coupons = RandomDiscount.of(dynamics_of(self.job), schedule.end), schedule.coupons(market)
        totals, lost, outstanding = np.zeros((5, paths)), np.zeros(paths), np.ones(paths)
        for start, end, state, now_lost, now_outstanding in self.walk(generator, paths):
            middle, period = (start + end) / 2, int(schedule.period((start + end) / 2))
            lag = (schedule.payments[period] if schedule.loss_at_period_end else middle) - end
            paid = schedule.loss_discount(middle, market) * random.on_paths(state, lag)
            ended, running = outstanding - now_outstanding, schedule.running_premium(middle, market) * (end - start)
            totals[0] += paid * (now_lost - lost)
            totals[1] += paid * ended * schedule.accrued_at(middle)
            totals[1] += running * random.on_paths(state, middle - end) * (now_outstanding + ended / 2)
            totals[2] += paid * ended
            if end == schedule.period_ends[period]:
                totals[1] += coupons[period] * random.on_paths(state, schedule.payments[period] - end) * now_outstanding
            lost, outstanding = now_lost, now_outstanding
        totals[3:] = outstanding, market(schedule.end) * random.on_paths(state)
        return totals

    def _times(self) -> list[float]:
        early = _EARLY_TIMES[:: self.simulator.coarseness]
        stops = np.unique([0.0, *self.schedule.stops, *early[self.schedule.end > early]])
        return list(subdivided(stops, self.simulator.coarseness * _LONGEST_STEP).tolist())


def swap(job: Job) -> Valuation:
    """A CDS, an index or a tranche."""
    contract, schedule = require(job.contract, Swap, "contract"), job_schedule(job)

    def draw(simulator: Simulator, generator: np.random.Generator, paths: int) -> Array:
        protection, annuity = _Pool(job, schedule, simulator).legs(generator, paths)[:2]
        return np.array([protection - contract.coupon * annuity, protection, annuity])

    return sampled_valuation(contract, schedule, zero_curve_of(job), sample_factors(job, schedule.end, draw, slice(1)))


def bond(job: Job) -> Valuation:
    contract, recovery = require(job.contract, Bond, "contract"), reference_of(job).recovery
    schedule = job_schedule(job)

    def draw(simulator: Simulator, generator: np.random.Generator, paths: int) -> Array:
        _, annuity, at_default, alive, discount = _Pool(job, schedule, simulator).legs(generator, paths)
        recovered = {"default": at_default, "maturity": discount * (1 - alive), "never": 0.0}[contract.recovery_paid]
        return np.array([contract.coupon_bp / 1e4 * annuity + discount * alive + recovery * recovered])

    return sampled_value(sample_factors(job, schedule.end, draw), contract.notional)


def option(job: Job) -> Valuation:
    """A CDS option or an index option. The swap's value at expiry is in closed form."""
    contract = job.contract if isinstance(job.contract, IndexOption) else require(job.contract, CdsOption, "contract")
    dynamics, schedule, market = dynamics_of(job), job_schedule(job), discount_of(job)
    copies, sign = copies_of_each(job), option_sign(contract)
    names = [NameCurves.of(dynamics, name, schedule) for name in names_of(job).values()]
    legs = [name.remaining_legs(market, np.array([schedule.start])) for name in names]

    def draw(simulator: Simulator, generator: np.random.Generator, paths: int) -> Array:
        state, payoff = simulator.advance(simulator.start(paths), schedule.start, generator), np.zeros(paths)
        for name, (protection, annuity) in zip(names, legs, strict=True):
            value = (protection - contract.coupon * annuity)[0] @ monomials(name.linear.basis, state)
            if isinstance(contract, IndexOption):
                chance = np.clip(name.survival(state), 1e-300, 1)
                alive = generator.binomial(copies, chance) / copies
                settled = name.loss * market(schedule.start) * name.discount.on_paths(state)
                value = alive * value / chance + (1 - alive) * settled
            payoff += value / len(names)
        return np.maximum(sign * payoff, 0)[None]

    return sampled_value(sample_factors(job, schedule.start, draw), contract.notional)
