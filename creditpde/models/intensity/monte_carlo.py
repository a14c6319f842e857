"""Simulation of the model's definition: paths of the factors, and a default wherever an intensity has added up."""

from collections.abc import Callable
from functools import partial

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, CdsOption
from creditpde.job import Job, require
from creditpde.models.intensity.paths import Simulator
from creditpde.models.intensity.remaining import RemainingSwap
from creditpde.models.intensity.system import System
from creditpde.models.intensity.terms import SHORTEST_HORIZON, exercise_value
from creditpde.models.intensity.transform import closed_form_obstacle
from creditpde.pricing.bonds import bond_payoffs
from creditpde.pricing.sampling import SampleMean, sample_mean, sampled_survival, sampled_value
from creditpde.pricing.terms import closes_out, job_schedule
from creditpde.results import Survival, Valuation


def obstacle(job: Job, system: System) -> str | None:
    if closes_out(job) or isinstance(job.contract, CdsOption):
        reason = closed_form_obstacle(system.model, system.loadings[:1] + system.rate_weights)
        return reason and f"it needs the risk-free value along each path, and {reason}"
    return None


def survival(job: Job, system: System, times: Array) -> Survival:
    def draw(simulator: Simulator, generator: np.random.Generator, count: int) -> Array:
        defaults = simulator.default_times(simulator.paths(generator, count), generator)
        defaults = np.vstack([defaults.min(axis=0), defaults])
        return (defaults[:, None] <= times[:, None]).reshape(-1, defaults.shape[1]).astype(float)

    return sampled_survival(times, _sample(job, system, np.array([max(times.max(), SHORTEST_HORIZON)]), draw))


def bond(job: Job, system: System) -> Valuation:
    terms, schedule = require(job.contract, Bond, "contract"), job_schedule(job)

    def draw(simulator: Simulator, generator: np.random.Generator, count: int) -> Array:
        paths = simulator.paths(generator, count)
        defaults = simulator.default_times(paths, generator)[0]
        return bond_payoffs(terms, schedule, system.discount, defaults, system.recoveries[0], simulator.deflator(paths))

    return sampled_value(_sample(job, system, schedule.stops, draw), terms.notional)


def option(job: Job, system: System) -> Valuation:
    terms, schedule = require(job.contract, CdsOption, "contract"), job_schedule(job)
    expiry = schedule.start
    legs = RemainingSwap(system, schedule).at(expiry)

    def draw(simulator: Simulator, generator: np.random.Generator, count: int) -> Array:
        paths = simulator.paths(generator, count)
        alive = simulator.default_times(paths, generator)[0] > expiry
        discounts = system.discount(expiry) * np.exp(-paths.integral(system.rate_weights)[-1])
        payoff = np.maximum(exercise_value(terms, *legs(paths.states[:, -1])), 0)
        return np.array([alive * discounts * payoff])

    return sampled_value(_sample(job, system, np.array([expiry]), draw), terms.notional)


def _sample(
    job: Job, system: System, stops: Array, draw: Callable[[Simulator, np.random.Generator, int], Array]
) -> SampleMean:
    fine, coarse = (Simulator(system, stops, coarseness) for coarseness in (1, 2))
    return sample_mean(partial(draw, fine), job.solver, coarse=partial(draw, coarse), work_a_path=fine.work_a_path)
