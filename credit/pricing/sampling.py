"""The driver of every Monte Carlo: seeded batches, their mean, and its standard error."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.job import Solver

DEFAULT_PATHS = 100_000
PATH_LIMIT = 4_000_000
STANDARD_ERRORS = 3.0
_BATCH = 20_000


@dataclass(frozen=True)
class SampleMean:
    """One entry for each quantity. `error` is the bar that a result reports as its `error_estimate`."""

    mean: Array
    standard_error: Array
    paths: int

    @property
    def error(self) -> Array:
        # A quantity that never varied may still move on one path in `paths`, by about one unit.
        return STANDARD_ERRORS * np.maximum(self.standard_error, 1 / self.paths)


def sample_mean(
    draw: Callable[[np.random.Generator, int], Array], solver: Solver, controlled: slice = slice(None)
) -> SampleMean:
    """Average `draw(generator, paths)`, which gives a row for each quantity, per unit notional, and a column a path.

    With a tolerance, sampling stops once the `controlled` rows meet it, or at `PATH_LIMIT`.
    """
    wanted = PATH_LIMIT if solver.simulates_to_tolerance else solver.paths or DEFAULT_PATHS
    generator = np.random.default_rng(solver.seed)
    paths, total, squares = 0, np.zeros(1), np.zeros(1)
    while True:
        batch = draw(generator, min(_BATCH, wanted - paths))
        paths += batch.shape[1]
        total, squares = total + batch.sum(axis=1), squares + np.square(batch).sum(axis=1)
        variance = np.maximum(squares - total**2 / paths, 0) / (paths - 1)
        sample = SampleMean(total / paths, np.sqrt(variance / paths), paths)
        if paths >= wanted or (solver.simulates_to_tolerance and sample.error[controlled].max() <= solver.tolerance):
            return sample
