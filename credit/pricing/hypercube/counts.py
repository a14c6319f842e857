"""The law of the number of defaults."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.contracts.terms import LONGEST_YEARS
from creditpde.errors import InputError
from creditpde.job import Job
from creditpde.pricing.hypercube.closed_form import expectations
from creditpde.pricing.hypercube.inputs import dynamics_of, names_of
from creditpde.pricing.hypercube.monte_carlo import checked_simulator
from creditpde.pricing.hypercube.own_cube import own_cube_obstacle
from creditpde.pricing.hypercube.portfolio import MOST_NAMES, equal_names_count_law
from creditpde.pricing.sampling import sample_mean
from creditpde.results import Result
from creditpde.transforms.polynomials import Polynomial

_MOST_EXACT_NAMES = 6


@dataclass(frozen=True, kw_only=True)
class DefaultCounts(Result):
    """`probabilities[k]` is that of exactly k defaults."""

    probabilities: Array


def conditional_default_counts(survival: ArrayLike) -> Array:
    """The law of the count given the factors' path, from each name's chance of surviving (zero once in default).

    Names run along the first axis, and so do the counts. Adding one name at a time gives what a discrete Fourier
    transform would, and keeps the digits of small probabilities.
    """
    chances = np.atleast_1d(np.asarray(survival, dtype=float))
    if not np.all((chances >= 0) & (chances <= 1)):
        raise InputError(f"survival = {survival!r:.80}: it should be probabilities, from 0 to 1")
    law = np.zeros((len(chances) + 1, *chances.shape[1:]))
    law[0] = 1
    for count, chance in enumerate(chances, start=1):
        law[1 : count + 1] = law[1 : count + 1] * chance + law[:count] * (1 - chance)
        law[0] *= chance
    return law


def default_counts(job: Job, time: float, copies: int = 1) -> DefaultCounts:
    """The law at `time`, in years, for a portfolio that holds `copies` names like each of the job's references.

    Equal names on one cube go by moments, a few names in closed form, and any others by simulation.
    """
    if not (isinstance(time, int | float) and 0 < time <= LONGEST_YEARS):
        raise InputError(f"time = {time!r:.80}: it should be years above 0, up to {LONGEST_YEARS:g}")
    if not (isinstance(copies, int) and 0 < copies * len(job.references) <= MOST_NAMES):
        raise InputError(f"copies = {copies!r:.80}: the portfolio should have from 1 to {MOST_NAMES} names")
    dynamics = dynamics_of(job)
    each = [dynamics.survival(name) for name in list(names_of(job).values())[: len(job.references)]] * copies
    if len(job.references) == 1 and own_cube_obstacle(job) is None:
        found = equal_names_count_law(job, copies, time)
        met = found.error <= job.solver.tolerance
        return DefaultCounts(
            probabilities=found.values, error_estimate=found.error, tolerance_met=met, method="moments"
        )
    if len(each) <= _MOST_EXACT_NAMES and job.solver.paths is None:
        law, error = expectations(dynamics, _count_polynomials(each, dynamics.initial.size), np.array([time]))
        return DefaultCounts(probabilities=np.clip(law[:, 0], 0, 1), error_estimate=error, method="closed-form")
    simulator = checked_simulator(dynamics, time)

    def draw(generator: np.random.Generator, paths: int) -> Array:
        state = simulator.advance(simulator.start(paths), time, generator)
        return conditional_default_counts(np.clip([survival(state) for survival in each], 0, 1))

    sample = sample_mean(draw, job.solver)
    error, spread = float(sample.error.max()), float(sample.standard_error.max())
    met = error <= job.solver.tolerance or not job.solver.simulates_to_tolerance
    return DefaultCounts(
        probabilities=sample.mean, error_estimate=error, standard_error=spread, tolerance_met=met, method="monte-carlo"
    )


def _count_polynomials(each: list[Polynomial], variables: int) -> list[Polynomial]:
    law, nothing = [Polynomial.one(variables)], Polynomial({})
    for survival in each:
        law = [fewer + (same - fewer) * survival for same, fewer in zip([*law, nothing], [nothing, *law], strict=True)]
    return law
