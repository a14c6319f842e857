"""Every contract on simulated factors, for any construction of the model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, CdsOption, IndexOption, Swap, Tranche
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.schedule import Schedule
from creditpde.models.hypercube.dynamics import Dynamics
from creditpde.models.hypercube.simulation import Simulator
from creditpde.pricing.bonds import bond_schedule
from creditpde.pricing.hypercube.curves import NameCurves, RandomDiscount, subdivided
from creditpde.pricing.hypercube.inputs import (
    copies_of_each,
    dynamics_of,
    names_of,
    option_sign,
    reference_of,
    schedule_of,
)
from creditpde.pricing.payoffs import sampled_valuation
from creditpde.pricing.portfolio import tranche_loss
from creditpde.pricing.probabilities import survival_result
from creditpde.pricing.sampling import SampleMean, sample_mean
from creditpde.results import Survival, Valuation
from creditpde.transforms.polynomials import monomials

MOST_STEPS = 5000
_LONGEST_STEP = 0.09
# Early steps are short, for a notional that is gone within weeks.
_EARLY_TIMES = 0.25 * 0.7 ** np.arange(14)


def checked_simulator(dynamics: Dynamics, horizon: float) -> Simulator:
    simulator = Simulator(dynamics)
    if (steps := simulator.steps(horizon)) > MOST_STEPS:
        raise InputError(
            f"a simulation over {horizon:.4g} years would take {steps:,.0f} steps at this model's speeds and "
            f"volatilities; it should take at most {MOST_STEPS:,}"
        )
    return simulator


def survival(job: Job, times: Array) -> Survival:
    dynamics, (distinct, places) = dynamics_of(job), np.unique(times, return_inverse=True)
    simulator, each = checked_simulator(dynamics, times.max()), list(map(dynamics.survival, names_of(job).values()))

    def draw(generator: np.random.Generator, paths: int) -> Array:
        state, rows = simulator.start(paths), []
        for step in np.diff(distinct, prepend=0.0):
            state = simulator.advance(state, step, generator)
            alive = np.array([name(state) for name in each])
            rows += [1 - alive.prod(axis=0), *(1 - alive)]
        return np.array(rows)

    sample = sample_mean(draw, job.solver)
    defaults = sample.mean.reshape(distinct.size, -1)[places].T
    result = survival_result(times, defaults[0], float(sample.error.max()), defaults[1:])
    return replace(result, standard_error=float(sample.standard_error.max()))


@dataclass(frozen=True)
class _Pool:
    """The contract's names. A tranche needs their defaults drawn; the linear contracts take their probabilities."""

    job: Job
    schedule: Schedule

    def walk(self, generator: np.random.Generator, paths: int) -> Iterator[tuple[float, float, Array, Array, Array]]:
        """For each step: its ends, and after it the state, the loss so far and the notional outstanding."""
        dynamics, names, copies = dynamics_of(self.job), list(names_of(self.job).values()), copies_of_each(self.job)
        simulator, each = checked_simulator(dynamics, self.schedule.end), list(map(dynamics.survival, names))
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
        schedule, market = self.schedule, self.job.market.discount_curve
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
        stops = np.unique([0.0, *self.schedule.stops, *_EARLY_TIMES[self.schedule.end > _EARLY_TIMES]])
        return list(subdivided(stops, _LONGEST_STEP).tolist())


def swap(job: Job) -> Valuation:
    """A CDS, an index or a tranche."""
    contract, pool = require(job.contract, Swap, "contract"), _Pool(job, schedule_of(job))

    def draw(generator: np.random.Generator, paths: int) -> Array:
        protection, annuity = pool.legs(generator, paths)[:2]
        return np.array([protection - contract.coupon * annuity, protection, annuity])

    sample = sample_mean(draw, job.solver, slice(1))
    return sampled_valuation(contract, pool.schedule, job.market.discount_curve, sample)


def bond(job: Job) -> Valuation:
    contract, recovery = require(job.contract, Bond, "contract"), reference_of(job).recovery
    pool = _Pool(job, bond_schedule(contract, job.market))

    def draw(generator: np.random.Generator, paths: int) -> Array:
        _, annuity, at_default, alive, discount = pool.legs(generator, paths)
        recovered = {"default": at_default, "maturity": discount * (1 - alive), "never": 0.0}[contract.recovery_paid]
        return np.array([contract.coupon_bp / 1e4 * annuity + discount * alive + recovery * recovered])

    return _valuation(contract.notional, sample_mean(draw, job.solver))


def option(job: Job) -> Valuation:
    """A CDS option or an index option. The swap's value at expiry is in closed form."""
    contract = job.contract if isinstance(job.contract, IndexOption) else require(job.contract, CdsOption, "contract")
    dynamics, schedule, market = dynamics_of(job), schedule_of(job), job.market.discount_curve
    simulator, copies, sign = checked_simulator(dynamics, schedule.start), copies_of_each(job), option_sign(contract)
    names = [NameCurves.of(dynamics, name, schedule) for name in names_of(job).values()]
    legs = [name.remaining_legs(market, np.array([schedule.start])) for name in names]

    def draw(generator: np.random.Generator, paths: int) -> Array:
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

    return _valuation(contract.notional, sample_mean(draw, job.solver))


def _valuation(notional: float, sample: SampleMean) -> Valuation:
    value, error, spread = (notional * float(each[0]) for each in (sample.mean, sample.error, sample.standard_error))
    return Valuation(value=value, error_estimate=error, standard_error=spread)
