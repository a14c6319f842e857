"""The nodes whose values Dirichlet conditions prescribe."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.pde.boundaries import Dirichlet
from creditpde.pde.coefficients import evaluate, is_steady
from creditpde.pde.operators.differences import end_name
from creditpde.pde.problem import Problem


@dataclass(frozen=True)
class Side:
    """A barrier, with the `span` of `Edges.index` that holds its nodes."""

    axis: int
    end: int
    condition: Dirichlet
    span: slice

    @property
    def name(self) -> str:
        return end_name(self.axis, self.end)


class Edges:
    """`index` lists each side's nodes in the flattened grid. A corner is in two sides, and has half a `share` in each.

    Where two sides' values differ at a corner it takes their mean, which cancels the leading error there.
    """

    def __init__(self, problem: Problem, shape: tuple[int, int]) -> None:
        self.sides: list[Side] = []
        lines: list[IndexArray] = [np.empty(0, np.intp)]
        for axis, description in enumerate(problem.axes):
            for end, condition in enumerate(description.ends):
                if isinstance(condition, Dirichlet):
                    start, strides = sum(map(len, lines)), (shape[1], 1)
                    lines.append(
                        end * (shape[axis] - 1) * strides[axis] + np.arange(shape[1 - axis]) * strides[1 - axis]
                    )
                    self.sides.append(Side(axis, end, condition, slice(start, start + len(lines[-1]))))
        self.index = np.concatenate(lines)
        self.places = np.array([(side.axis, side.end) for side in self.sides], np.intp).reshape(-1, 2)
        order = np.argsort(self.index, kind="stable")
        repeated = np.flatnonzero(np.diff(self.index[order]) == 0)
        self._corners = order[repeated], order[repeated + 1]
        self.share = np.ones(self.index.size)
        self.share[np.concatenate(self._corners)] = 0.5
        self.steady = all(is_steady(side.condition.value) for side in self.sides)

    def values(self, times: Array, nodes: Sequence[Array]) -> Array:
        """A row for each time, or one for all."""
        values = np.empty((1 if self.steady else times.size, self.index.size))
        for side in self.sides:
            line = on_line(nodes, side.axis, nodes[side.axis][[-side.end]])
            found = evaluate(side.condition.value, f"{side.name}.value", times, times, line)
            values[:, side.span] = found.reshape(len(found), -1)
        one, other = self._corners
        values[:, one] = values[:, other] = (values[:, one] + values[:, other]) / 2
        return values


def on_line(nodes: Sequence[Array], axis: int, points: Array) -> list[Array]:
    """The grid with other points in place of one axis's nodes."""
    return [points if k == axis else line for k, line in enumerate(nodes)]
