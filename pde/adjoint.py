"""Green's formula for small changes of a problem on one mesh; see `sensitivity`.

A change of the stencils' weights is worth its sum against Σ mass · (the solution at each neighbour). Those sums are
taken once for all parameters, and over every axis along which no parameter's change varies.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.pde.coefficients import Coefficient, is_zero
from creditpde.pde.data import apply_events, events_by_index, terminal_values
from creditpde.pde.flux import during
from creditpde.pde.forward import follow_mass
from creditpde.pde.jumps.maps import LineMap, apply_to_stack
from creditpde.pde.kernels.products import add_bands
from creditpde.pde.mesh import Mesh
from creditpde.pde.operators.bands import in_lanes, spans_of
from creditpde.pde.operators.blocks import Block, Discretisation
from creditpde.pde.operators.space import Space
from creditpde.pde.problem import AnyProblem, Problem, cross_name

# Bands act along an axis on the solution or, for a cross term, on its slope along a later axis.
Place = tuple[int, int | None]


def green_changes(
    problem: AnyProblem, others: Sequence[AnyProblem], mesh: Mesh, means: Array, start: ArrayLike, regime: int
) -> Array:
    """For each of the others, its value at `start` less the problem's, to first order.

    `means` is the backward solution's mean over each step, as (step, regime, *grid).
    """
    setup = Discretisation(problem, mesh.nodes, mesh.space_order, transposed=True)
    moved, changes = [setup.with_problem(other) for other in others], np.zeros(len(others))
    dated, current = sorted({mesh.steps, *events_by_index(setup, mesh)}), list[_Changes]()

    def collect(block: Block, steps: slice, masses: Array) -> None:
        if steps.start == 0:
            current[:] = [_Changes(block, k, [one.spaces[k] for one in moved]) for k in range(len(setup.regimes))]
        values, sizes = means[block.span][steps], block.sizes[steps]
        for k, each in enumerate(current):
            changes[:] += each.worth(steps, _Sums(masses[:, k], values[:, k], sizes))
        if setup.generator is not None:
            by_regime = masses.reshape(*masses.shape[:2], -1) @ values.reshape(*values.shape[:2], -1).swapaxes(1, 2)
            switches = np.tensordot(sizes, by_regime, 1)
            changes[:] += [
                np.vdot(switches, one.generator - setup.generator) for one in moved if one.generator is not None
            ]

    def crept(block: Block, weights: Array) -> None:
        if any(setup.edges.has_values(each) for one in (setup, *moved) for each in one.regimes):
            changes[:] += [np.sum(weights * (block.edge_values_of(one.regimes) - block.edge_values)) for one in moved]

    masses = follow_mass(
        setup, mesh, start, regime, mesh.times[dated], collect=collect, crept=crept, with_jumps=False
    ).masses
    repaid = [
        k for k, other in enumerate(moved) if list(map(_payoffs, other.regimes)) != list(map(_payoffs, setup.regimes))
    ]
    if repaid:
        paid = _payments(setup, mesh, dated)
        changes[repaid] += [np.vdot(masses, _payments(moved[k], mesh, dated) - paid) for k in repaid]
    return changes


class _Changes:
    """How one regime's terms differ in each moved problem over a block of steps. Each is listed with its parameter."""

    def __init__(self, block: Block, regime: int, moved: Sequence[Space]) -> None:
        self._space, self._moved, self._times = block.spaces[regime], moved, (block.starts, block.ends)
        self._bands: dict[Place, list[tuple[int, Array]]] = defaultdict(list)
        self._sources: list[tuple[int, Array]] = []
        # The number of a jump, the change of its intensity, and its intensity if its laws change.
        self._jumps: list[tuple[int, int, Array | None, Array | None]] = []
        self._motions, self._intensities = self._space.motions(*self._times), self._space.intensities(*self._times)
        self._source = block.sources[regime]
        for parameter, other in enumerate(moved):
            self._note_motion(parameter, other)
            self._note_cross_and_killing(parameter, other)
            self._note_jumps(parameter, other)
            self._note_source(parameter, other)

    def worth(self, steps: slice, sums: "_Sums") -> Array:
        found = np.zeros(len(self._moved))
        for (axis, inner), changes in self._bands.items():
            slope = None if inner is None else (self._space.differences[inner].stencils.inner_first, inner)
            moments = sums.by_neighbour(axis, slope, [change for _, change in changes])
            for parameter, change in changes:
                margin = (moments.shape[1] - change.shape[1]) // 2
                found[parameter] += (moments[:, margin : moments.shape[1] - margin] * during(change, steps)).sum()
        for parameter, change in self._sources:
            found[parameter] += sums.against(during(change, steps), [], solution=False)
        for parameter, number, added, intensity in self._jumps:
            if added is not None:
                rate = during(added, steps)
                found[parameter] += _landing(sums, rate, self._space, number) - sums.against(rate, [])
            if intensity is not None:
                new, old = (
                    _landing(sums, during(intensity, steps), each, number)
                    for each in (self._moved[parameter], self._space)
                )
                found[parameter] += new - old
        return found

    def _change(self, own: Coefficient, new: Coefficient, name: str, other: Space) -> Array | None:
        if new == own:
            return None
        change = other.evaluate(new, name, *self._times) - self._space.evaluate(own, name, *self._times)
        return change if change.any() else None

    def _note_motion(self, parameter: int, other: Space) -> None:
        """From the bands themselves, since they may lean with the drift or add diffusion to it."""
        axes = zip(self._space.problem.axes, other.problem.axes, strict=True)
        if changed := [
            k for k, (own, new) in enumerate(axes) if (own.diffusion, own.drift) != (new.diffusion, new.drift)
        ]:
            motions = other.motions(*self._times)
            for axis in (k for k in changed if not all(map(np.array_equal, motions[k], self._motions[k]))):
                new, old = (self._space.differences[axis].bands(*each[axis]) for each in (motions, self._motions))
                width = max(new.shape[1], old.shape[1])
                change = _widened(new, width) - _widened(old, width)
                # The weights sum to zero. Their rounding does not, and would outweigh so small a change.
                change[:, width // 2] -= change.sum(axis=1)
                self._bands[axis, None].append((parameter, change))

    def _note_cross_and_killing(self, parameter: int, other: Space) -> None:
        own, new = self._space.problem, other.problem
        for first, second in own.crosses | new.crosses:
            coefficients = own.crosses.get((first, second), 0.0), new.crosses.get((first, second), 0.0)
            if (change := self._change(*coefficients, cross_name(own, (first, second)), other)) is not None:
                differences = self._space.differences[first]
                self._bands[first, second].append(
                    (parameter, change[:, None] * differences.along(differences.stencils.inner_first))
                )
        if (change := self._change(own.killing, new.killing, "killing", other)) is not None:
            self._bands[0, None].append((parameter, -change[:, None]))

    def _note_jumps(self, parameter: int, other: Space) -> None:
        for number, (own, new) in enumerate(zip(self._space.problem.jumps, other.problem.jumps, strict=True)):
            change = self._change(own.intensity, new.intensity, f"jumps[{number}].intensity", other)
            same_laws = (own.laws, own.correlation) == (new.laws, new.correlation)
            if change is not None or not same_laws:
                self._jumps.append((parameter, number, change, None if same_laws else self._intensities[number]))

    def _note_source(self, parameter: int, other: Space) -> None:
        """The source includes what prescribed slopes and the values past the barriers add."""
        if self._source is not None or _has_source(other.problem):
            intensities, none = other.intensities(*self._times), np.zeros((1,) * (1 + len(other.nodes)))
            new = other.source(*self._times, [intensities[term.jump] * term.share for term in other.jumps])
            if (change := (none if new is None else new) - (none if self._source is None else self._source)).any():
                self._sources.append((parameter, change))


class _Sums:
    """Sums of step · mass · solution over a run of steps. Both are (step, *grid)."""

    def __init__(self, masses: Array, values: Array, sizes: Array) -> None:
        self._masses, self._values, self._sizes = masses, np.ascontiguousarray(values), sizes
        self._known: dict[tuple[object, ...], Array] = {}

    def by_neighbour(self, axis: int, slope: tuple[Array, int] | None, bands: Sequence[Array]) -> Array:
        """With the solution, or its `slope` by a stencil along an axis, at each neighbour that the bands reach."""
        reach, size = max(each.shape[1] for each in bands) // 2, self._masses.shape[1 + axis]
        shape = list(np.broadcast_shapes(*(each[:, 0].shape for each in bands)))
        shape[1 + axis] = size
        values = self._values if slope is None else _along(slope[0], self._values, slope[1])
        moments, before = (
            np.zeros((shape[0] if shape[0] == 1 else len(values), 2 * reach + 1, *shape[1:])),
            (slice(None),) * (1 + axis),
        )
        for k in range(-reach, reach + 1):
            here, there = slice(max(-k, 0), size - max(k, 0)), slice(max(k, 0), size - max(-k, 0))
            moments[:, reach + k][*before, here] = self._reduced(
                self._masses[*before, here], values[*before, there], shape
            )
        return moments

    def against(self, factor: Array, maps: Sequence[LineMap | None], solution: bool = True) -> float:
        """The sum with a factor more, and with the solution after these maps along its axes, or with none of it."""
        if factor.size > len(factor) or not maps:
            masses, values = self._masses, self._mapped(maps, 0) if solution else None
        else:
            # The first axis's map is moved onto the mass, so that a common jump shares both halves with own ones.
            masses, values = self._turned(maps[0]), self._mapped(maps, 1)
        if (key := ("sum", id(masses), id(values), factor.shape[0] > 1, factor.shape[1:])) not in self._known:
            self._known[key] = self._reduced(masses, values, factor.shape)
        return float((self._known[key] * factor).sum())

    def _mapped(self, maps: Sequence[LineMap | None], first: int) -> Array:
        """The solution after the maps from the `first` axis on."""
        if first >= len(maps) or maps[first] is None:
            return self._values if first >= len(maps) else self._mapped(maps, first + 1)
        if (key := ("mapped", first, *map(id, maps[first:]))) not in self._known:
            self._known[key] = apply_to_stack(maps[first], self._mapped(maps, first + 1), 1 + first)
        return self._known[key]

    def _turned(self, line_map: LineMap | None) -> Array:
        if line_map is not None and (key := ("turned", id(line_map))) not in self._known:
            self._known[key] = apply_to_stack(line_map.transposed(), self._masses, 1)
        return self._known.get(("turned", id(line_map)), self._masses)

    def _reduced(self, masses: Array, values: Array | None, shape: Sequence[int]) -> Array:
        """Summed over those of (step, *grid) along which `shape` has length one."""
        axes, factors = "txyz"[: masses.ndim], [masses] if values is None else [masses, values]
        kept = "t" + "".join(name for name, size in zip(axes[1:], shape[1:], strict=True) if size > 1)
        sums = np.einsum(f"{','.join([axes] * len(factors))}->{kept}", *factors)
        sums = sums.reshape([size if name in kept else 1 for name, size in zip(axes, masses.shape, strict=True)])
        sums = sums * self._sizes.reshape(-1, *[1] * (masses.ndim - 1))
        return np.asarray(sums if shape[0] > 1 else sums.sum(axis=0, keepdims=True))


def _landing(sums: _Sums, rate: Array, space: Space, number: int) -> float:
    """With the solution where one of a problem's jumps lands within the grid."""
    return sum(sums.against(rate * term.share, term.maps) for term in space.jumps if term.jump == number)


def _widened(bands: Array, width: int) -> Array:
    margin = (width - bands.shape[1]) // 2
    return np.pad(bands, [(0, 0), (margin, margin), *[(0, 0)] * (bands.ndim - 2)]) if margin else bands


def _along(stencil: Array, values: Array, axis: int) -> Array:
    """A line's stencil, applied along one of the grid's axes to the values of many steps."""
    lanes, size, used = in_lanes(values, 1 + axis), stencil.shape[1], stencil != 0
    last = lanes.shape[2] == 1
    lanes, bands = (
        (lanes.reshape(1, -1, size), stencil[None, :, None, None]) if last else (lanes, stencil[None, :, None, :, None])
    )
    out = np.zeros(lanes.shape)
    add_bands(0, 0, lanes[..., 0].size, out, lanes, bands.copy(), 2 if last else 1, spans_of(used), np.ones(1), 1.0)
    return out.reshape(values.shape)


def _has_source(problem: Problem) -> bool:
    ends = [end for axis in problem.axes for end in axis.ends]
    beyond = [getattr(end, "landing_value", 0) for end in ends if problem.jumps]
    return not all(map(is_zero, [problem.source, *beyond, *(getattr(end, "slope", 0) for end in ends)]))


def _payoffs(problem: Problem) -> list[object]:
    return [problem.terminal, *(event.cash for event in problem.events), *(list(axis.kinks) for axis in problem.axes)]


def _payments(setup: Discretisation, mesh: Mesh, dated: Sequence[int]) -> Array:
    """The cash at each of these places in the mesh's times, and at the last the terminal values too."""
    paid, events = np.zeros((len(dated), *setup.frame.user_shape)), events_by_index(setup, mesh)
    paid[-1] = terminal_values(setup)
    for index, amounts in zip(dated, paid, strict=True):
        apply_events(setup, events.get(index, ()), amounts)
    return paid
