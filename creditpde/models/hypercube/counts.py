"""The law of the number of defaults in a portfolio that holds as many `names` like each of the references."""

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.job import Job
from creditpde.models.hypercube.closed_form import expectations
from creditpde.models.hypercube.inputs import dynamics_of, names_of
from creditpde.models.hypercube.monte_carlo import sample_factors, states_at
from creditpde.models.hypercube.portfolio import MOST_NAMES, equal_names_count_law
from creditpde.models.hypercube.simulation import Simulator
from creditpde.pricing.distributions import Distribution, conditional_count_distribution
from creditpde.pricing.sampling import with_sample_errors
from creditpde.transforms.polynomials import Polynomial

MOST_EXACT_NAMES = 6
_MOST_SAMPLED_VALUES = 10**7


def by_moments(job: Job, times: Array, names: int) -> Distribution:
    """For equal names on one cube."""
    _check_size(job, names)
    found = [equal_names_count_law(job, names, time) for time in times.tolist()]
    return _distribution(times, np.array([each.values for each in found]), max(each.error for each in found))


def in_closed_form(job: Job, times: Array, names: int) -> Distribution:
    dynamics = dynamics_of(job)
    law, nothing = [Polynomial.one(dynamics.initial.size)], Polynomial({})
    for survival in _survivals(job, names):
        law = [fewer + (same - fewer) * survival for same, fewer in zip([*law, nothing], [nothing, *law], strict=True)]
    probabilities, error = expectations(dynamics, law, times)
    return _distribution(times, probabilities.T, error)


def by_simulation(job: Job, times: Array, names: int) -> Distribution:
    each, batch = _survivals(job, names), max(_MOST_SAMPLED_VALUES // (times.size * (names + 1)), 2)

    def draw(simulator: Simulator, generator: np.random.Generator, paths: int) -> Array:
        states = states_at(simulator, times, generator, min(paths, batch))
        alive = (np.clip([survival(state) for survival in each], 0, 1) for state in states)
        return np.vstack([conditional_count_distribution(chances) for chances in alive])

    sample = sample_factors(job, float(times.max()), draw)
    return with_sample_errors(_distribution(times, sample.mean.reshape(times.size, -1), None), sample, slice(None))


def _survivals(job: Job, names: int) -> list[Polynomial]:
    _check_size(job, names)
    references = list(names_of(job).values())[: len(job.references)]
    return list(map(dynamics_of(job).survival, references)) * (names // len(references))


def _check_size(job: Job, names: int) -> None:
    if names > MOST_NAMES or names % len(job.references):
        raise InputError(
            f"names = {names}: it should be at most {MOST_NAMES}, and a multiple of {len(job.references)} references"
        )


def _distribution(times: Array, probabilities: Array, error: float | None) -> Distribution:
    levels = np.arange(probabilities.shape[1], dtype=float)
    return Distribution(times=times, levels=levels, probabilities=np.clip(probabilities, 0, 1), error_estimate=error)
