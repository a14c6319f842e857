"""A problem's jumps on a grid: where they land inside it, and what they collect outside."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.pde.boundaries import Boundary, Dirichlet, Neumann
from creditpde.pde.coefficients import evaluate, is_zero
from creditpde.pde.jumps.law import Continuation, JumpLaw, Overshoot
from creditpde.pde.jumps.maps import LineMap, apply_to_stack
from creditpde.pde.operators.differences import end_name
from creditpde.pde.operators.edges import on_line
from creditpde.pde.problem import Axis, Problem


@dataclass(frozen=True, eq=False)
class Exit:
    """Jumps past one end, at which `condition` holds."""

    axis: int
    end: int
    condition: Boundary
    overshoot: Overshoot

    @property
    def name(self) -> str:
        return end_name(self.axis, self.end)

    def points(self, nodes: Sequence[Array]) -> Array:
        return np.asarray(nodes[self.axis][-self.end] + (2 * self.end - 1) * self.overshoot.depths)

    def spread(self, outside: Array) -> Array:
        """From (steps, x, y) values with the points past the end on this axis, to what each node collects."""
        last = np.moveaxis(outside, self.axis + 1, -1)
        last = np.broadcast_to(last, (*last.shape[:-1], self.overshoot.depths.size))
        return np.moveaxis(last @ self.overshoot.weights.T @ self.overshoot.tails.T, -1, self.axis + 1)


@dataclass(frozen=True, eq=False)
class JumpTerm:
    """`maps` has one map for each axis, or None where the jump leaves that coordinate alone."""

    maps: Sequence[LineMap | None]
    exits: Sequence[Exit]

    def change(self, values: Array) -> Array:
        landed = values
        for axis, line_map in enumerate(self.maps):
            landed = landed if line_map is None else line_map.apply(landed, axis)
        return landed - values

    def collected(self, starts: Array, ends: Array, nodes: Sequence[Array]) -> Iterator[Array]:
        """The parts of E u(x + jump) that come from values prescribed outside the grid."""
        for way in self.exits:
            outside = on_line(nodes, way.axis, way.points(nodes))
            if isinstance(way.condition, Dirichlet) and not is_zero(way.condition.landing_value):
                value, name = way.condition.landing_value, f"{way.name}.beyond"
                yield way.spread(self._across(evaluate(value, name, starts, ends, outside), way.axis, nodes))
                # Past both barriers at once, the x barrier's values hold.
                for other in self.exits:
                    if other.axis > way.axis and isinstance(other.condition, Dirichlet):
                        corner = evaluate(value, name, starts, ends, on_line(outside, 1, other.points(nodes)))
                        yield other.spread(way.spread(corner))
            elif isinstance(way.condition, Neumann) and not is_zero(way.condition.slope):
                at_end = on_line(nodes, way.axis, nodes[way.axis][[-way.end]])
                slope = evaluate(way.condition.slope, f"{way.name}.slope", starts, ends, at_end)
                run = np.expand_dims(outside[way.axis] - at_end[way.axis], 1 - way.axis)
                yield way.spread(self._across(slope * run, way.axis, nodes))

    def _across(self, values: Array, axis: int, nodes: Sequence[Array]) -> Array:
        """The jump of the other coordinate, if it has one."""
        other = 1 - axis
        if len(nodes) == 1 or self.maps[other] is None:
            return values
        shape = list(values.shape)
        shape[other + 1] = nodes[other].size
        return apply_to_stack(self.maps[other], np.broadcast_to(values, shape), other + 1)


def jump_terms(problem: Problem, nodes: Sequence[Array], order: int) -> list[JumpTerm]:
    built: dict[tuple[int, JumpLaw], tuple[LineMap, list[Exit]]] = {}
    terms = []
    for jump in problem.jumps:
        maps: list[LineMap | None] = [None] * len(nodes)
        exits = []
        for index, (axis, law) in enumerate(zip(problem.axes, jump.laws, strict=False)):
            if law is not None:
                if (index, law) not in built:
                    built[index, law] = _on_axis(law, axis, index, nodes[index], order)
                maps[index], ways = built[index, law]
                exits += ways
        terms.append(JumpTerm(maps, exits))
    return terms


def transposed_terms(terms: Sequence[JumpTerm]) -> list[JumpTerm]:
    """Terms that share a map share its transpose."""
    turned = {id(line): line.transposed() for term in terms for line in term.maps if line is not None}
    return [JumpTerm([turned.get(id(line)) for line in term.maps], term.exits) for term in terms]


def _on_axis(law: JumpLaw, axis: Axis, index: int, nodes: Array, order: int) -> tuple[LineMap, list[Exit]]:
    overshoots = [law.overshoot(nodes, end) for end in (0, 1)]
    exits = [Exit(index, end, axis.ends[end], overshoot) for end, overshoot in enumerate(overshoots) if overshoot]
    return law.continued(nodes, order, [_continuation(end) for end in axis.ends]), exits


def _continuation(end: Boundary) -> Continuation:
    """A prescribed slope adds to the source, not to the map."""
    return None if isinstance(end, Dirichlet) else "flat" if isinstance(end, Neumann) else "linear"
