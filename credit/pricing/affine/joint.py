"""The joint law of the default times."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.contracts.terms import LONGEST_YEARS
from creditpde.errors import InputError, ToleranceWarning
from creditpde.job import Job, require
from creditpde.models.affine.assembly import name_indices
from creditpde.models.affine.terms import Terms
from creditpde.pricing.affine.setting import Setting, converge

_MOST_NAMES = 10
_COMPLEX_STEP = 1e-30


@dataclass(frozen=True, eq=False)
class JointValues:
    """`values` has the shape to which the times broadcast."""

    values: Array
    error_estimate: float


class DefaultTimes:
    """The default times of a job's `names`, given by place or label: by default all, in the order of `Job.names`.

    Each method takes one time in years, or one array of them, for each name.
    """

    def __init__(self, job: Job, names: Sequence[str] | None = None) -> None:
        self._setting = Setting.of(require(job, Job, "job"), LONGEST_YEARS)
        self._tolerance = job.solver.tolerance
        if any(name.has_quotes for name in self._setting.names.values()):
            raise InputError("the job has quotes that are not fitted yet: pass calibrate(job).job")
        self._names = np.array(name_indices(names or list(job.names), self._setting.names, "names"))

    def survival(self, *times: ArrayLike) -> JointValues:
        """P(τ₁ > t₁, τ₂ > t₂, …)."""
        return self._at(times, self._survival)

    def distribution(self, *times: ArrayLike) -> JointValues:
        """P(τ₁ ≤ t₁, τ₂ ≤ t₂, …)."""
        if self._names.size > _MOST_NAMES:
            raise InputError(f"names: the distribution takes at most {_MOST_NAMES}, not {self._names.size}")
        corners = np.array(list(product((0, 1), repeat=self._names.size)))

        def distribution(points: Array, tolerance: float) -> Array:
            survival = self._survival((corners[:, None] * points).reshape(-1, self._names.size), tolerance)
            return np.asarray(np.clip((-1.0) ** corners.sum(axis=1) @ survival.reshape(len(corners), -1), 0, 1))

        return self._at(times, distribution)

    def density(self, first: ArrayLike, second: ArrayLike) -> JointValues:
        """The density of two names' default times, apart from simultaneous defaults. At a tie the first comes first."""
        return self._at((first, second), self._density)

    def simultaneous_density(self, times: ArrayLike) -> JointValues:
        """The density, along the diagonal, of all the names defaulting at once."""
        process = self._setting.process
        rate = process.hits[:, self._names].prod(axis=1) @ process.intensities

        def density(points: Array, tolerance: float) -> Array:
            terms = self._expect(self._linear(rate, len(points)), points[:, 0], self._names, tolerance)
            return terms.each(process.initial)

        return self._at([times] * self._names.size, density)

    def _survival(self, points: Array, tolerance: float) -> Array:
        """From the latest time back to today, each stretch keeping alive the names whose times are still to come."""
        process = self._setting.process
        terms, alive = process.ones(np.ones((1, len(points)))), np.zeros((len(points), process.names), dtype=bool)
        stops = np.column_stack([np.zeros(len(points)), np.sort(points, axis=1)])
        for stretch in range(self._names.size, 0, -1):
            alive[:, self._names] = points >= stops[:, [stretch]]
            terms = process.expect(terms, stops[:, stretch] - stops[:, stretch - 1], alive, tolerance, discounted=False)
        return terms.each(process.initial)

    def _density(self, points: Array, tolerance: float) -> Array:
        values, in_order = np.zeros(len(points)), points[:, 0] <= points[:, 1]
        for chosen, (earlier, later) in ((in_order, self._names), (~in_order, self._names[::-1])):
            if chosen.any():
                values[chosen] = self._ordered_density(np.sort(points[chosen], axis=1), earlier, later, tolerance)
        return np.maximum(values, 0)

    def _ordered_density(self, points: Array, earlier: int, later: int, tolerance: float) -> Array:
        process, values = self._setting.process, np.zeros(len(points))
        rate = self._linear(process.hits[:, later] @ process.intensities, len(points))
        second = self._expect(rate, points[:, 1] - points[:, 0], [later], tolerance)
        for event in np.flatnonzero(process.hits[:, earlier] > process.hits[:, later]):
            slopes, exponents = second.slopes.copy(), second.exponents.copy()
            for array in (slopes, exponents):
                array[:, 0] += array[:, process.counters] @ process.hits[event]
            # A term has room for one linear factor. The event's rate enters as a derivative, by a complex step.
            both = Terms(second.weights, slopes, exponents + 1j * _COMPLEX_STEP * process.intensities[event])
            first = self._expect(both, points[:, 0], [earlier, later], tolerance)
            values += first.each(process.initial).imag / _COMPLEX_STEP
        return values

    def _linear(self, rate: Array, count: int) -> Terms:
        return replace(self._setting.process.ones(np.ones((1, count))), slopes=np.tile(rate, (count, 1)))

    def _expect(self, terms: Terms, durations: Array, names: ArrayLike, tolerance: float) -> Terms:
        alive = self._setting.mask(*np.asarray(names))
        return self._setting.process.expect(terms, durations, alive, tolerance, discounted=False)

    def _at(self, times: Sequence[ArrayLike], function: Callable[[Array, float], Array]) -> JointValues:
        if len(times) != self._names.size:
            raise InputError(f"times: there are {len(times)}, for {self._names.size} names; choose with `names`")
        try:
            points = np.stack(np.broadcast_arrays(*times), axis=-1).astype(float)
        except (TypeError, ValueError):
            points = np.array([np.nan])
        if not points.size or not np.all((points >= 0) & (points <= LONGEST_YEARS)):
            raise InputError(f"times = {times!r:.80}: they should be years from 0 to {LONGEST_YEARS:g} that broadcast")
        flat = points.reshape(-1, len(times))
        values, error, _ = converge(lambda accuracy: function(flat, accuracy.tolerance), self._tolerance)
        if error > self._tolerance:
            missed = f"the tolerance {self._tolerance:.3g} was not met: the error estimate is {error:.3g}"
            warnings.warn(missed, ToleranceWarning, stacklevel=3)
        return JointValues(values.reshape(points.shape[:-1]), error)
