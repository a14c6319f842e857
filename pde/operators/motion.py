"""Moving barriers. The nodes stretch evenly between an axis's ends, so they stay on a barrier as it moves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.pde.boundaries import Boundary, Dirichlet
from creditpde.pde.coefficients import call
from creditpde.pde.problem import AXIS_NAMES, Problem


def moves(problem: Problem) -> bool:
    return any(isinstance(end, Dirichlet) and end.position for axis in problem.axes for end in axis.ends)


def nodes_at(problem: Problem, nodes: Sequence[Array], time: float) -> Sequence[Array]:
    """Where the nodes of time zero are at `time`."""
    return [rows[0] for rows in nodes_during(problem, nodes, np.array([time]))] if moves(problem) else nodes


def nodes_during(problem: Problem, nodes: Sequence[Array], times: Array) -> list[Array]:
    """For each axis, a row of nodes for each time."""
    moved = []
    for name, axis, line in zip(AXIS_NAMES, problem.axes, nodes, strict=False):
        lower, upper = _places(axis.lower, line[0], times, name), _places(axis.upper, line[-1], times, name)
        if (crossed := times[lower >= upper]).size:
            raise InputError(f"{name}: position puts the lower end at or above the upper one at time {crossed[0]:g}")
        moved.append(lower[:, None] + (line - line[0]) * (upper - lower)[:, None] / (line[-1] - line[0]))
    return moved


@dataclass(frozen=True, eq=False)
class Motion:
    """Each axis's nodes in the middle of some steps, and their velocities, as (step, node)."""

    middles: Sequence[Array]
    velocities: Sequence[Array]

    @classmethod
    def between(cls, times: Array, moved: Sequence[Array]) -> Self:
        middles = [(rows[1:] + rows[:-1]) / 2 for rows in moved]
        return cls(middles, [np.diff(rows, axis=0) / np.diff(times)[:, None] for rows in moved])

    def nodes(self, step: int) -> list[Array]:
        return [rows[step] for rows in self.middles]

    def scale(self, axis: int) -> Array:
        """The axis's length in each step over that in the first, shaped to broadcast against (step, *grid)."""
        lengths = self.middles[axis][:, -1] - self.middles[axis][:, 0]
        return np.asarray(lengths / lengths[0]).reshape(-1, *[1] * len(self.middles))


def _places(end: Boundary, start: float, times: Array, name: str) -> Array:
    if not isinstance(end, Dirichlet) or (position := end.position) is None:
        return np.full(times.size, start)
    moments = [0.0, *times.tolist()]
    places = call(lambda: [position(moment) for moment in moments], f"{name}: position", [], (len(moments),))
    if abs(places[0] - start) > 1e-12 + 1e-9 * abs(start):
        raise InputError(f"{name}: position(0) = {places[0]:g} should be the end of the grid, {start:g}")
    return places[1:]
