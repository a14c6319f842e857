"""The law of the n-th default from the transform, by inclusion and exclusion over the sets of survivors."""

from itertools import combinations
from math import comb

import numpy as np

from creditpde.arrays import Array
from creditpde.models.intensity.system import System
from creditpde.models.intensity.transform import closed_form_obstacle
from creditpde.pricing.terms import survivor_set_count

_MOST_SETS = 4096
_MOST_EQUATIONS = 4096


def survivor_sets(names: int, n: int) -> tuple[Array, Array]:
    """Sets of names, as rows of ones and zeros, and multiples of their survivals that sum to P(under n defaults)."""
    fewest = names - n + 1
    sets = [members for size in range(fewest, names + 1) for members in combinations(range(names), size)]
    multiples = [(-1) ** (len(members) - fewest) * comb(len(members) - 1, fewest - 1) for members in sets]
    return np.array([np.isin(np.arange(names), members) for members in sets], float), np.array(multiples, float)


def sets_obstacle(system: System, n: int) -> str | None:
    """Why the n-th default among all the names has no closed form that we can afford."""
    names, states = system.loadings.shape
    count = survivor_set_count(names, n)
    if (
        count > _MOST_SETS
        or len(np.unique(survivor_sets(names, n)[0] @ system.loadings, axis=0)) * states > _MOST_EQUATIONS
    ):
        return f"default {n} of {names} names needs {count} sets of survivors, which is too many"
    return closed_form_obstacle(system.model, system.loadings.sum(axis=0, keepdims=True))


class SetSurvival:
    """For each set of names, the probability that all are alive, and the rate at which each member then defaults."""

    def __init__(self, system: System, sets: Array) -> None:
        self._system, self._sets = system, sets
        weights, self._rows = np.unique(sets @ system.loadings, axis=0, return_inverse=True)
        self._transform = system.transform(weights)

    def logs(self, times: Array) -> Array:
        return np.asarray(
            self._transform.today(times)[0][self._rows.ravel()] - self._sets @ self._system.shifts(times)[0]
        )

    def curves(self, times: Array, multiples: Array, payments: Array) -> Array:
        """The sets' combined survival; then, for each row of payments by name, the rate at which they fall due."""
        (logs, means), (integrals, shifts) = self._transform.today(times), self._system.shifts(times)
        rows, paid = self._rows.ravel(), payments[:, None] * self._sets
        alive = multiples[:, None] * np.exp(logs[rows] - self._sets @ integrals)
        rates = paid @ shifts + np.einsum("psf,sft->pst", paid @ self._system.loadings, means[rows])
        return np.vstack([alive.sum(axis=0), (alive * rates).sum(axis=1)])
