"""Moving barriers. The nodes stretch evenly between an axis's ends, so they stay on a barrier as it moves."""

from collections.abc import Sequence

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
    if not moves(problem):
        return nodes
    moved = []
    for name, axis, line in zip(AXIS_NAMES, problem.axes, nodes, strict=False):
        lower, upper = _place(axis.lower, line[0], time, name), _place(axis.upper, line[-1], time, name)
        if lower >= upper:
            raise InputError(f"{name}: position puts the lower end at or above the upper one at time {time:g}")
        moved.append(lower + (line - line[0]) * (upper - lower) / (line[-1] - line[0]))
    return moved


def _place(end: Boundary, start: float, time: float, name: str) -> float:
    if not isinstance(end, Dirichlet) or end.position is None:
        return start
    first, now = (float(call(end.position, f"{name}: position", [moment], ())) for moment in (0.0, time))
    if not np.isclose(first, start, rtol=1e-9, atol=1e-12):
        raise InputError(f"{name}: position(0) = {first:g} should be the end of the grid, {start:g}")
    return now
