"""The driver of every Monte Carlo: seeded batches, their mean, and its standard error."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias, TypeVar

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.job import Solver
from creditpde.pricing.probabilities import survival_result
from creditpde.results import Result, Survival, Valuation

DEFAULT_PATHS = 100_000
PATH_LIMIT = 4_000_000
STANDARD_ERRORS = 3.0
_BATCH = 20_000
_FEWEST_PATHS = 1000

Answer = TypeVar("Answer", bound=Result)
# Given a number of paths, a row for each quantity, per unit notional, and a column a path. It may give fewer paths.
Draw: TypeAlias = Callable[[np.random.Generator, int], Array]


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
    draw: Draw, solver: Solver, controlled: slice = slice(None), coarse: Draw | None = None, work_a_path: float = 0.0
) -> SampleMean:
    """Average the draws. With a tolerance, sampling stops once the `controlled` rows meet it, or at `PATH_LIMIT`.

    A simulation with time steps also gives the `coarse` draw, with steps twice as long: the move between the two
    means is its bias. Both start from one seed, so whatever they draw alike adds no noise to that move.
    `work_a_path` counts against the solver's work limit.
    """
    wanted = _affordable_paths(solver, work_a_path)
    fine = _Tally(draw, np.random.default_rng(solver.seed))
    rough = coarse and _Tally(coarse, np.random.default_rng(solver.seed))
    while True:
        sample = fine.add(min(_BATCH, wanted - fine.paths))
        while rough and rough.paths < fine.paths:
            sample = replace(sample, bias=np.abs(rough.add(fine.paths - rough.paths).mean - sample.mean))
        met = solver.simulates_to_tolerance and sample.error[controlled].max() <= solver.tolerance
        if met or sample.paths >= wanted:
            return sample


def with_sample_errors(
    answer: Answer, sample: SampleMean, rows: slice = slice(1), scale: float = 1.0, other_errors: float = 0.0
) -> Answer:
    """The largest errors among the rows that the answer reports, each times `scale`."""
    return replace(
        answer,
        error_estimate=scale * float(sample.error[rows].max() + other_errors),
        standard_error=scale * float(sample.standard_error[rows].max()),
        details={**answer.details, "paths": sample.paths},
    )


def sampled_value(sample: SampleMean, notional: float, other_errors: float = 0.0) -> Valuation:
    """A contract that reports only its value, which is the first row."""
    valuation = Valuation(value=notional * float(sample.mean[0]), error_estimate=None)
    return with_sample_errors(valuation, sample, scale=notional, other_errors=other_errors)


def sampled_survival(times: Array, sample: SampleMean) -> Survival:
    """The rows run over the times: for some name's default, and then for each name's if there are several."""
    defaults = sample.mean.reshape(-1, times.size)
    return with_sample_errors(survival_result(times, defaults[0], None, defaults[1:]), sample, slice(None))


class _Tally:
    def __init__(self, draw: Draw, generator: np.random.Generator) -> None:
        self._draw, self._generator = draw, generator
        self.paths, self._total, self._squares = 0, np.zeros(1), np.zeros(1)

    def add(self, paths: int) -> SampleMean:
        batch = self._draw(self._generator, paths)
        self.paths += batch.shape[1]
        self._total, self._squares = self._total + batch.sum(axis=1), self._squares + np.square(batch).sum(axis=1)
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
