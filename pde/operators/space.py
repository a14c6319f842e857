"""One problem on one set of nodes: from its coefficients to the arrays that a block of steps needs."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.grids.interpolation import interpolate
from creditpde.pde.boundaries import Neumann
from creditpde.pde.coefficients import Coefficient, evaluate, is_steady, is_zero
from creditpde.pde.operators.bands import transpose
from creditpde.pde.operators.contract import Frame
from creditpde.pde.operators.differences import AXIS_NAMES, Differences, end_name
from creditpde.pde.operators.edges import Edges, on_line
from creditpde.pde.operators.general import CrossTerm, Terms
from creditpde.pde.operators.jump_terms import JumpTerm, jump_terms, transposed_terms
from creditpde.pde.problem import Problem


class Space:
    """`velocities` are those of the nodes, where a barrier moves them."""

    def __init__(
        self,
        problem: Problem,
        nodes: Sequence[Array],
        order: int,
        transposed: bool = False,
        velocities: Sequence[Array] | None = None,
    ) -> None:
        self.problem, self.nodes, self._order, self._velocities = problem, nodes, order, velocities
        self.shape = (nodes[0].size, nodes[1].size if len(nodes) == 2 else 1)
        self.edges = Edges(problem, self.shape)
        self.frame = Frame(self.shape, len(nodes), self.edges.index, transposed)
        self._differences = [Differences(axis, k, nodes[k], order) for k, axis in enumerate(problem.axes)]
        self._steady_values: dict[str, Array] = {}

    @cached_property
    def jumps(self) -> list[JumpTerm]:
        return jump_terms(self.problem, self.nodes, self._order)

    @cached_property
    def steady_terms(self) -> bool:
        problem = self.problem
        moving = [value for axis in problem.axes for value in (axis.diffusion, axis.drift)]
        return all(map(is_steady, [*moving, problem.cross, problem.killing, *(j.intensity for j in problem.jumps)]))

    def terms(self, starts: Array, ends: Array) -> Terms:
        motions = self._motions(starts, ends)
        killings = self._split_killing(self._evaluate(self.problem.killing, "killing", starts, ends))
        bands = [self._bands(k, *motions[k], killings[k]) for k in range(len(self.nodes))]
        cross, jumps = self._cross(starts, ends, motions), self.jumps
        if self.frame.transposed:
            bands = [transpose(line, axis) for axis, line in enumerate(bands)]
            cross, jumps = [term.transposed() for term in cross], transposed_terms(jumps)
        return Terms(self.frame, self.edges, bands, cross, jumps, self.intensities(starts, ends))

    def intensities(self, starts: Array, ends: Array) -> list[Array]:
        found = []
        for k, jump in enumerate(self.problem.jumps):
            found.append(self._evaluate(jump.intensity, f"jumps[{k}].intensity", starts, ends))
            if found[-1].min() < 0:
                raise InputError(f"jumps[{k}].intensity reaches {found[-1].min():g}; it should not be negative")
        return found

    def source(self, starts: Array, ends: Array, intensities: Sequence[Array]) -> Array | None:
        """The source, with what prescribed slopes and the values past the barriers add to it."""
        parts = [] if is_zero(self.problem.source) else [self._evaluate(self.problem.source, "source", starts, ends)]
        for jump, intensity in zip(self.jumps, intensities, strict=True):
            parts += [intensity * part for part in jump.collected(starts, ends, self.nodes)]
        for index, axis in enumerate(self.problem.axes):
            for end, condition in enumerate(axis.ends):
                if isinstance(condition, Neumann) and not is_zero(condition.slope):
                    parts.append(self._slope_source(index, end, condition, starts, ends))
        return sum(parts[1:], parts[0]) if parts else None

    def fastest_rate(self, starts: Array, ends: Array, cells: float) -> Array:
        """For each step, the inverse of the longest that keeps jumps stable and moves a front by so many `cells`."""
        rate = sum(self.intensities(starts, ends), np.zeros((1, 1, 1))).max(axis=(1, 2))
        # A negative killing rate is growth, which an implicit step turns round if it is too long.
        rate = np.maximum(rate, -2 * self._evaluate(self.problem.killing, "killing", starts, ends).min(axis=(1, 2)))
        for differences, motion in zip(self._differences, self._motions(starts, ends), strict=True):
            rate = np.maximum(rate, differences.crossing_rate(*motion) / cells)
        return np.broadcast_to(rate, starts.shape)

    def _evaluate(self, coefficient: Coefficient, name: str, starts: Array, ends: Array) -> Array:
        if name in self._steady_values:
            return self._steady_values[name]
        values = evaluate(coefficient, name, starts, ends, self.nodes)
        if is_steady(coefficient):
            self._steady_values[name] = values
        return values

    def _motions(self, starts: Array, ends: Array) -> list[tuple[Array, Array]]:
        """Each axis's diffusion and drift."""
        motions = []
        for k, axis in enumerate(self.problem.axes):
            drift = self._evaluate(axis.drift, f"{AXIS_NAMES[k]}.drift", starts, ends)
            if self._velocities is not None:
                drift = drift - np.expand_dims(self._velocities[k], 1 - k)
            motions.append((self._evaluate(axis.diffusion, f"{AXIS_NAMES[k]}.diffusion", starts, ends), drift))
        return motions

    def _bands(self, axis: int, diffusion: Array, drift: Array, killing: Array) -> Array:
        bands = self._differences[axis].bands(diffusion, drift)
        if killing.any():
            free = np.ones(self.shape[axis])
            free[[-side.end for side in self.edges.sides if side.axis == axis]] = 0
            centre = np.arange(bands.shape[1])[:, None, None] == bands.shape[1] // 2
            bands = bands - (killing * np.expand_dims(free, 1 - axis))[:, None] * centre
        return bands

    def _cross(self, starts: Array, ends: Array, motions: Sequence[tuple[Array, Array]]) -> list[CrossTerm]:
        if is_zero(self.problem.cross):
            return []
        cross = self._evaluate(self.problem.cross, "cross", starts, ends)
        if np.any(cross**2 > 4 * motions[0][0] * motions[1][0] * (1 + 1e-9) + 1e-12 * np.abs(cross).max() ** 2):
            raise InputError("cross is too large for the equation to be elliptic: cross² ≤ 4 x.diffusion y.diffusion")
        x, y = (differences.cross_factors for differences in self._differences)
        if self._order == 4:
            return [CrossTerm(cross, [(x[0], y[0])])]
        rising = CrossTerm(np.maximum(cross, 0) / 2, [(x[0], y[0]), (x[1], y[1])])
        falling = CrossTerm(np.minimum(cross, 0) / 2, [(x[1], y[0]), (x[0], y[1])])
        return [term for term in (rising, falling) if term.coefficient.any()]

    def _slope_source(self, axis: int, end: int, condition: Neumann, starts: Array, ends: Array) -> Array:
        line = on_line(self.nodes, axis, self.nodes[axis][[-end]])
        slope = evaluate(condition.slope, f"{end_name(axis, end)}.slope", starts, ends, line)
        diffusion, drift = (values.take([-end], axis + 1) for values in self._motions(starts, ends)[axis])
        source = (diffusion * self._differences[axis].slope_weights[end] + drift) * slope
        if slope.shape[2 - axis] > 1:
            tangent = self.nodes[1 - axis]
            turning = interpolate([tangent], slope.reshape(len(slope), -1), [tangent], [1])
            # Where two such sides meet, each gives half of the corner's cross derivative.
            turning[:, [0, -1]] /= [1 + isinstance(other, Neumann) for other in self.problem.axes[1 - axis].ends]
            cross = evaluate(self.problem.cross, "cross", starts, ends, line)
            source = source + np.expand_dims(turning, axis + 1) * cross
        return np.asarray(
            source * np.expand_dims(np.arange(self.shape[axis]) == end * (self.shape[axis] - 1), 1 - axis)
        )

    def _split_killing(self, killing: Array) -> list[Array]:
        """Give each direction its own part where the rate is a sum of two, which keeps the fast kernels in play."""
        if len(self.nodes) == 1:
            return [killing]
        i, j = (min(index, size - 1) for index, size in zip(self._anchor, killing.shape[1:], strict=True))
        in_x, in_y, shared = killing[:, :, [j]], killing[:, [i]], killing[:, [i]][:, :, [j]]
        if np.abs(in_x - shared + in_y - killing).max() <= 1e-14 * np.abs(killing).max():
            return [in_x - shared / 2, in_y - shared / 2]
        return [killing / 2, killing / 2]

    @cached_property
    def _anchor(self) -> list[int]:
        """The node nearest the origin within the grids' own ends, which stays put when a truncating end moves out."""
        origin = [np.clip(0.0, *axis.grid.position(np.array([0.0, 1.0]))) for axis in self.problem.axes]
        return [int(np.abs(line - point).argmin()) for line, point in zip(self.nodes, origin, strict=True)]
