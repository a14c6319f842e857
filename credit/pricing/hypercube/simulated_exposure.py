"""The adjustment for a risky party on simulated factors, with the defaults that jumps make simultaneous."""

from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.job import Job, require
from creditpde.pricing.hypercube.closed_form import swap_legs
from creditpde.pricing.hypercube.counterparty import RiskyParty, adjusted_valuation, exposure_rule
from creditpde.pricing.hypercube.curves import NameCurves
from creditpde.pricing.hypercube.inputs import dynamics_of, reference_of, schedule_of
from creditpde.pricing.hypercube.monte_carlo import checked_simulator
from creditpde.pricing.sampling import sample_mean
from creditpde.results import Valuation
from creditpde.transforms.polynomials import monomials

_GAUSS_POINTS = 3


def risky_swap(job: Job) -> Valuation:
    swap, party, dynamics = require(job.contract, Cds, "contract"), RiskyParty.of(job), dynamics_of(job)
    schedule, market, clock = schedule_of(job), job.market.discount_curve, dynamics.model.clock
    simulator, reference = (
        checked_simulator(dynamics, schedule.end),
        NameCurves.of(dynamics, reference_of(job), schedule),
    )
    times, weights = exposure_rule(schedule, _GAUSS_POINTS)
    protection, annuity = reference.remaining_legs(market, times)
    values, risky = protection - swap.coupon * annuity, dynamics.survival(party.name)
    steady_rate = dynamics.flow(risky) * -(clock.drift if clock else 1.0)
    claims = schedule.loss_discount(times, market) * (reference.loss - swap.coupon * schedule.accrued_at(times))
    lags = (schedule.payments[schedule.period(times)] - times) * schedule.loss_at_period_end

    def loss_rate(k: int, state: Array, generator: np.random.Generator) -> Array:
        rate = steady_rate(state) * party.loss(values[k] @ monomials(reference.linear.basis, state))
        for intensity, after in simulator.shocks(state, generator):
            both = reference.survival(state) - reference.survival(after)
            loss = party.loss(values[k] @ monomials(reference.linear.basis, after))
            loss += both * party.loss(claims[k] * reference.discount.on_paths(after, lags[k]))
            rate += intensity * (risky(state) - risky(after)) * loss
        return np.asarray(rate)

    def draw(generator: np.random.Generator, paths: int) -> Array:
        state, total = simulator.start(paths), np.zeros(paths)
        for k, step in enumerate(np.diff(times, prepend=0.0)):
            state = simulator.advance(state, step, generator)
            total += weights[k] * loss_rate(k, state, generator)
        return total[None]

    sample = sample_mean(draw, job.solver)
    priced = adjusted_valuation(job, swap_legs(job), float(sample.mean[0]), float(sample.error[0]))
    return replace(priced, standard_error=swap.notional * float(sample.standard_error[0]))
