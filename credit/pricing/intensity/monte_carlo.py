"""Simulation of the model's definition: paths of the factors, and a default wherever an intensity has added up."""

from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds, CdsOption
from creditpde.job import Job, require
from creditpde.models.intensity.paths import Simulator
from creditpde.models.intensity.system import System
from creditpde.models.intensity.transform import closed_form_obstacle
from creditpde.pricing.bonds import bond_payoffs
from creditpde.pricing.intensity.remaining import RemainingSwap
from creditpde.pricing.intensity.terms import SHORTEST_HORIZON, exercise_value, job_schedule
from creditpde.pricing.probabilities import survival_result
from creditpde.pricing.sampling import SampleMean, sample_mean
from creditpde.results import Survival, Valuation


def obstacle(job: Job, system: System) -> str | None:
    closes_out = isinstance(job.contract, Cds) and job.contract.closeout != "none" and len(job.names) > 1
    if closes_out or isinstance(job.contract, CdsOption):
        reason = closed_form_obstacle(system.model, system.loadings[:1] + system.rate_weights)
        return reason and f"it needs the risk-free value along each path, and {reason}"
    return None


def survival(job: Job, system: System, times: Array) -> Survival:
    simulator = Simulator(system, np.array([max(times.max(), SHORTEST_HORIZON)]))

    def draw(generator: np.random.Generator, count: int) -> Array:
        defaults = simulator.default_times(simulator.paths(generator, count), generator)
        defaults = np.vstack([defaults, defaults.min(axis=0)])
        return (defaults[:, None] <= times[:, None]).reshape(-1, defaults.shape[1]).astype(float)

    sample = sample_mean(draw, job.solver)
    means = sample.mean.reshape(-1, times.size)
    result = survival_result(times, means[-1], float(sample.error.max()), means[:-1])
    return replace(result, standard_error=float(sample.standard_error.max()))


def bond(job: Job, system: System) -> Valuation:
    terms, schedule = require(job.contract, Bond, "contract"), job_schedule(job)
    simulator = Simulator(system, schedule.stops)

    def draw(generator: np.random.Generator, count: int) -> Array:
        paths = simulator.paths(generator, count)
        defaults = simulator.default_times(paths, generator)[0]
        return bond_payoffs(terms, schedule, system.discount, defaults, system.recoveries[0], simulator.deflator(paths))

    return _single_value(sample_mean(draw, job.solver), terms.notional)


def option(job: Job, system: System) -> Valuation:
    terms, schedule = require(job.contract, CdsOption, "contract"), job_schedule(job)
    expiry = schedule.start
    simulator, legs = Simulator(system, np.array([expiry])), RemainingSwap(system, schedule).at(expiry)

    def draw(generator: np.random.Generator, count: int) -> Array:
        paths = simulator.paths(generator, count)
        alive = simulator.default_times(paths, generator)[0] > expiry
        discounts = system.discount(expiry) * np.exp(-paths.integral(system.rate_weights)[-1])
        payoff = np.maximum(exercise_value(terms, *legs(paths.states[:, -1])), 0)
        return np.array([alive * discounts * payoff])

    return _single_value(sample_mean(draw, job.solver), terms.notional)


def _single_value(sample: SampleMean, notional: float) -> Valuation:
    value, error, standard_error = (
        notional * float(row[0]) for row in (sample.mean, sample.error, sample.standard_error)
    )
    return Valuation(value=value, error_estimate=error, standard_error=standard_error)
