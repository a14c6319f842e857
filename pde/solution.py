"""A backward problem solved to a tolerance."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Unpack

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.errors import InputError, ToleranceWarning
from creditpde.grids.checks import as_numbers
from creditpde.grids.interpolation import interpolate, polynomial_weights
from creditpde.pde.backward import Backward, roll_back
from creditpde.pde.coefficients import open_mesh
from creditpde.pde.mesh import Mesh
from creditpde.pde.operators.motion import nodes_at
from creditpde.pde.points import checked_coordinates, checked_points
from creditpde.pde.problem import AnyProblem, breaks_of, regimes_of
from creditpde.pde.refinement import Refinement, refine
from creditpde.pde.settings import Options, Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Solution(Refinement):
    """`value` is u(0, ·) at the points asked for, extrapolated, and `error_estimate` is its error.

    `values` is u(0, ·) on the finest mesh. Calls read from that mesh too, so they are less accurate than `value`.
    A `RegimeProblem` adds a leading axis of regimes to all of these.
    """

    problem: AnyProblem = field(repr=False)
    values: Array = field(repr=False)

    def __call__(
        self, x: ArrayLike, y: ArrayLike | None = None, z: ArrayLike | None = None, *, t: float = 0.0
    ) -> Array:
        return self.derivative(x, y, z, t=t)

    def derivative(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        *,
        t: float = 0.0,
        dx: int = 0,
        dy: int = 0,
        dz: int = 0,
        dt: int = 0,
    ) -> Array:
        """The derivative of order `dx`, `dy` and `dz` in the state (each up to 3) and `dt` in time (up to 1).

        The first call that involves time solves the finest mesh again, keeping every step.
        """
        if any(order not in range(4) for order in (dx, dy, dz)) or dt not in range(2):
            raise InputError("dx, dy and dz should be from 0 to 3, and dt should be 0 or 1")
        if any((dx, dy, dz)[len(self.mesh.nodes) :]):
            raise InputError(f"{'dz' if dz else 'dy'}: this problem has {len(self.mesh.nodes)} axes")
        if not 0 <= t <= self.mesh.times[-1]:
            raise InputError(f"t = {t!r}: it should be from 0 to the maturity, {self.mesh.times[-1]:g}")
        coordinates = checked_coordinates((x, y, z), self.nodes_at(t))
        if t == 0 and not dt:
            return interpolate(self.mesh.nodes, self.values, coordinates, (dx, dy, dz))
        times, fields = self._about(t)
        pairs = zip(times, fields, strict=True)
        values = [interpolate(self.nodes_at(time), field, coordinates, (dx, dy, dz)) for time, field in pairs]
        return np.asarray(np.tensordot(polynomial_weights(np.array(times) - t, dt), values, 1))

    def nodes_at(self, t: float) -> Sequence[Array]:
        """The finest nodes, which follow any moving barrier."""
        return nodes_at(regimes_of(self.problem)[0], self.mesh.nodes, t)

    def plot(self, times: Sequence[float] = (0.0,)) -> "Figure":
        """Curves in 1D, and one contour panel for each time and regime in 2D."""
        from creditpde.pde.figures import field_figure

        grids = [self.nodes_at(t) for t in times]
        fields = [self(*open_mesh(nodes), t=t) for nodes, t in zip(grids, times, strict=True)]
        return field_figure(times, grids, fields, "u")

    def _about(self, t: float) -> tuple[list[float], list[Array]]:
        """The two ends of the step that holds `t`, and the next time on each side unless a break lies between."""
        times, history = self.mesh.times, self._history
        step = max(int(np.searchsorted(times, t)) - 1, 0)
        stops = {0, self.mesh.steps, *self.mesh.index(breaks_of(self.problem)).tolist()}
        known = {step: history.early[step], step + 1: history.late[step]}
        if step not in stops:
            known[step - 1] = history.early[step - 1]
        if step + 1 not in stops:
            known[step + 2] = history.late[step + 1]
        return times[list(known)].tolist(), list(known.values())

    @cached_property
    def _history(self) -> Backward:
        return roll_back(self.problem, self.mesh, history=True)


def solve(problem: AnyProblem, at: ArrayLike | None = None, **options: Unpack[Options]) -> Solution:
    """Solve until u(0, ·) is within the tolerance at the points `at`, by default at all of the coarsest nodes.

    The options are the fields of `Settings`. A missed tolerance gives a `ToleranceWarning`.
    """
    points = probe_points(problem, at)
    finest: list[Array] = []

    def measure(mesh: Mesh) -> Array:
        finest[:] = [roll_back(problem, mesh).values]
        return interpolate(mesh.nodes, finest[0], points)

    refinement = refine(problem, measure, Settings(**options))
    warn_if_missed(refinement)
    return Solution(**vars(refinement), problem=problem, values=finest[0])


def probe_points(problem: AnyProblem, at: ArrayLike | None) -> Sequence[Array]:
    coarsest = [axis.grid.nodes() for axis in regimes_of(problem)[0].axes]
    if at is not None and not as_numbers(at, "at").size:
        raise InputError("at is empty: give one or more points, or leave it out")
    return open_mesh(coarsest) if at is None else checked_points(at, coarsest, "at")


def warn_if_missed(refinement: Refinement) -> None:
    if not refinement.tolerance_met:
        estimate = f"the error estimate is {refinement.error_estimate:.3g}"
        message = f"the tolerance was not met within work_limit and memory_limit: {estimate}"
        warnings.warn(message, ToleranceWarning, stacklevel=3)
