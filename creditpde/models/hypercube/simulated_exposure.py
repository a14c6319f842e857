"""The adjustment for a risky party on simulated factors, with the defaults that jumps make simultaneous."""

from functools import cache

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.job import Job, require
from creditpde.models.hypercube.closed_form import swap_legs
from creditpde.models.hypercube.counterparty import RiskyParty, exposure_rule, risky_valuation
from creditpde.models.hypercube.curves import NameCurves
from creditpde.models.hypercube.inputs import discount_of, dynamics_of, reference_of
from creditpde.models.hypercube.monte_carlo import sample_factors
from creditpde.models.hypercube.simulation import Simulator
from creditpde.pricing.counterparty import party_loss
from creditpde.pricing.sampling import with_sample_errors
from creditpde.pricing.terms import job_schedule
from creditpde.results import Valuation
from creditpde.transforms.polynomials import monomials

_GAUSS_POINTS = 3


def risky_swap(job: Job) -> Valuation:
    swap, party, dynamics = require(job.contract, Cds, "contract"), RiskyParty.of(job), dynamics_of(job)
    schedule, market, clock = job_schedule(job), discount_of(job), dynamics.model.clock
    reference, risky = NameCurves.of(dynamics, reference_of(job), schedule), dynamics.survival(party.name)
    steady_rate = dynamics.flow(risky) * -(clock.drift if clock else 1.0)

    @cache
    def rule(coarseness: int) -> tuple[Array, Array, Array]:
        """Times, their weights, and the swap's value at each. The coarse run checks this rule too."""
        times, weights = exposure_rule(schedule, market, _GAUSS_POINTS + 1 - coarseness)
        protection, annuity = reference.remaining_legs(market, times)
        return times, weights, protection - swap.coupon * annuity

    def loss(buyers_value: Array) -> Array:
        return party_loss(swap, party.name.recovery, party.sign * buyers_value)

    def loss_rate(time: float, value: Array, state: Array, shocks: list[tuple[Array, Array]]) -> Array:
        claim = schedule.loss_discount(time, market) * (reference.loss - swap.coupon * schedule.accrued_at(time))
        lag = float(schedule.payments[schedule.period(time)] - time) * schedule.loss_at_period_end
        rate = steady_rate(state) * loss(value @ monomials(reference.linear.basis, state))
        for intensity, after in shocks:
            both = reference.survival(state) - reference.survival(after)
            lost = loss(value @ monomials(reference.linear.basis, after))
            lost = lost + both * loss(claim * reference.discount.on_paths(after, lag))
            rate += intensity * (risky(state) - risky(after)) * lost
        return np.asarray(rate)

    def draw(simulator: Simulator, generator: np.random.Generator, paths: int) -> Array:
        state, total, (times, weights, values) = simulator.start(paths), np.zeros(paths), rule(simulator.coarseness)
        for time, step, weight, value in zip(times, np.diff(times, prepend=0.0), weights, values, strict=True):
            state = simulator.advance(state, step, generator)
            total += weight * loss_rate(time, value, state, simulator.shocks(state, generator))
        return total[None]

    sample, legs = sample_factors(job, schedule.end, draw), swap_legs(job)
    priced = risky_valuation(job, legs, float(sample.mean[0]), None)
    return with_sample_errors(priced, sample, scale=swap.notional, other_errors=legs.error * (1 + swap.coupon))
