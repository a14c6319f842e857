"""The driver of every Monte Carlo: seeded batches, their mean, and its standard error."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.job import Solver
from creditpde.progress import report_solving

DEFAULT_PATHS = 100_000
# A tolerance that this many paths miss is given up: it would take minutes.
PATH_LIMIT = 4_000_000
STANDARD_ERRORS = 3.0
_BATCH = 20_000
# With fewer, a standard error says little about rare defaults.
_FEWEST_PATHS = 1000


class PathSums(NamedTuple):
    """The sums over some `paths` of each quantity and of its square."""

    total: Array
    squares: Array
    paths: int

    @classmethod
    def of(cls, by_path: Array) -> "PathSums":
        """From an array whose first axis runs over the paths."""
        return cls(by_path.sum(axis=0), np.square(by_path).sum(axis=0), len(by_path))


# Given a number of paths, the sums of some quantities over at most that many.
Draw: TypeAlias = Callable[[np.random.Generator, int], PathSums]


@dataclass(frozen=True)
class SampleMean:
    """One entry for each quantity. `error` is the bar that a result reports as its `error_estimate`."""

    mean: Array
    standard_error: Array
    paths: int
    bias: Array | float = 0.0

    @property
    def error(self) -> Array:
        # A quantity that never varied may still move on one path in `paths`, by about one unit.
        return STANDARD_ERRORS * np.maximum(self.standard_error, 1 / self.paths) + self.bias


def sample_mean(
    draw: Draw,
    solver: Solver,
    controlled: slice = slice(None),
    coarse: Draw | None = None,
    work_a_path: float = 0.0,
    relative_bias: float = 0.0,
) -> SampleMean:
    """Average the draws. With a tolerance, sampling stops once the `controlled` entries meet it, or at `PATH_LIMIT`.

    `coarse` draws with steps twice as long. Both start from one seed, so whatever they draw alike adds no noise to the
    move between them.
    """
    wanted = _affordable_paths(solver, work_a_path)
    fine = _Tally(draw, np.random.default_rng(solver.seed))
    rough = coarse and _Tally(coarse, np.random.default_rng(solver.seed))
    while True:
        sample = fine.add(min(_BATCH, wanted - fine.paths))
        sample = replace(sample, bias=relative_bias * sample.standard_error * sample.paths**0.5)
        while rough and rough.paths < fine.paths:
            sample = replace(sample, bias=np.abs(rough.add(fine.paths - rough.paths).mean - sample.mean))
        report_solving(sample.paths, None if solver.simulates_to_tolerance else wanted, f"{sample.paths:,} paths")
        met = solver.simulates_to_tolerance and sample.error.ravel()[controlled].max() <= solver.tolerance
        if met or sample.paths >= wanted:
            return sample


class _Tally:
    def __init__(self, draw: Draw, random: np.random.Generator) -> None:
        self._draw, self._random = draw, random
        self.paths, self._total, self._squares = 0, np.zeros(()), np.zeros(())

    def add(self, paths: int) -> SampleMean:
        batch = self._draw(self._random, paths)
        self.paths += batch.paths
        self._total, self._squares = self._total + batch.total, self._squares + batch.squares
        variance = np.maximum(self._squares - self._total**2 / self.paths, 0) / (self.paths - 1)
        return SampleMean(self._total / self.paths, np.sqrt(variance / self.paths), self.paths)


def _affordable_paths(solver: Solver, work_a_path: float) -> int:
    """Fewer than usual if the work limit requires it. A number that the user fixed is refused instead."""
    wanted = PATH_LIMIT if solver.simulates_to_tolerance else solver.paths or DEFAULT_PATHS
    affordable = int(solver.work_limit / work_a_path) if work_a_path else wanted
    if affordable < (needed := solver.paths or _FEWEST_PATHS):
        raise InputError(
            f"solver.work_limit = {solver.work_limit:g} allows {affordable} paths with this many steps and events, "
            f"and {needed} are needed: raise it, or lower solver.paths"
        )
    return min(wanted, affordable)
