"""The fast 2D operator: second order, with each coefficient varying along its own axis only."""

from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.pde.jumps.maps import Sweep
from creditpde.pde.kernels import plane, sweeps, threaded
from creditpde.pde.operators.general import GeneralOperator, Terms, at_step


@dataclass(frozen=True, eq=False)
class FusedJumps:
    """One exponential law on each axis. `intensities` has a row for each step: x alone, y alone, common."""

    x: Sweep
    y: Sweep
    intensities: Array


@dataclass(frozen=True, eq=False)
class PlaneTerms:
    """`Terms` in the layout of `kernels.plane`."""

    x_bands: Array
    y_bands: Array
    x_cross: Array
    y_cross: Array
    slope: int
    jumps: FusedJumps | None
    threads: int


def plane_terms(terms: Terms) -> PlaneTerms | None:
    """None if the terms do not fit the fast kernels."""
    shape = terms.frame.shape
    if [bands.shape[1:] for bands in terms.bands] != [(3, shape[0], 1), (3, 1, shape[1])] or len(terms.cross) > 1:
        return None
    x_cross, y_cross, slope = np.zeros((1, 4, shape[0])), np.zeros((4, shape[1])), 1
    for term in terms.cross:
        if term.coefficient.shape[1:] != (1, 1):
            return None
        (x_ahead, y_ahead), (x_behind, y_behind) = term.pairs
        slope = 1 if x_ahead[2].any() else -1
        x_cross = (
            term.coefficient * np.array([x_ahead[1], x_ahead[1 + slope], x_behind[1], x_behind[1 - slope]])[..., 0]
        )
        y_cross = np.array([y_ahead[1, 0], y_ahead[2, 0], y_behind[1, 0], y_behind[0, 0]])
    x_bands, y_bands = (bands.reshape(len(bands), 3, -1) for bands in terms.bands)
    threads = threaded.thread_count(shape[0] * shape[1])
    return PlaneTerms(x_bands, y_bands, np.ascontiguousarray(x_cross), y_cross, slope, _fuse_jumps(terms), threads)


def _fuse_jumps(terms: Terms) -> FusedJumps | None:
    if not terms.jumps or any(intensity.shape[1:] != (1, 1) for intensity in terms.intensities):
        return None
    found = []
    for axis, size in enumerate(terms.frame.shape):
        maps = [line for jump in terms.jumps if (line := jump.maps[axis]) is not None]
        first = maps[0] if maps else Sweep(np.zeros((4, size)), 1)
        if not isinstance(first, Sweep) or not all(first.same_as(line) for line in maps):
            return None
        found.append(first)
    intensities = np.zeros((max(map(len, terms.intensities)), 3))
    for jump, intensity in zip(terms.jumps, terms.intensities, strict=True):
        intensities[:, 0 if jump.maps[1] is None else 1 if jump.maps[0] is None else 2] += intensity.ravel()
    return FusedJumps(found[0], found[1], intensities)


class PlaneOperator(GeneralOperator):
    def __init__(self, terms: Terms, fast: PlaneTerms, step: int) -> None:
        super().__init__(terms, step)
        self._fast = fast
        self._x, self._y = at_step(fast.x_bands, step), at_step(fast.y_bands, step)
        self._stencil = (self._x, self._y, at_step(fast.x_cross, step), fast.y_cross, fast.slope)
        self._factors: tuple[float, Array, Array] | None = None

    def add_terms(self, target: Array, values: Array, explicit: float, directional: float, keep: float) -> None:
        if self._fast.threads > 1:
            threaded.add_stencil(self._fast.threads, target, values, *self._stencil, keep, directional, explicit)
        else:
            plane.add_stencil(0, len(values), target, values, *self._stencil, keep, directional, explicit)
        if explicit:
            self.add_nonlocal(target, values, explicit)

    def add_nonlocal(self, target: Array, values: Array, weight: float = 1.0) -> None:
        jumps, threads = self._fast.jumps, self._fast.threads
        if jumps is None:
            super().add_nonlocal(target, values, weight)
            return
        own_x, own_y, common = (weight * at_step(jumps.intensities, self._step)).tolist()
        x, y, swept = jumps.x, jumps.y, self.scratch("swept")
        if threads > 1:
            threaded.add_jumps(
                threads, target, values, swept, x.weights, y.weights, x.direction, y.direction, own_x, own_y, common
            )
        else:
            sweeps.sweep_rows(0, len(values), swept, values, y.weights, y.direction)
            sweeps.add_jumps(0, values.shape[1], target, values, swept, x.weights, x.direction, own_x, own_y, common)

    def advance(self, values: Array, change: Array) -> None:
        if self._fast.threads > 1:
            threaded.add(self._fast.threads, values, change)
        else:
            values += change

    def solve_split(self, values: Array, step: float, out: Array) -> Array:
        if self._factors is None or abs(self._factors[0] - step) > 1e-13 * step:
            self._factors = step, plane.factor_tridiagonal(self._x, step), plane.factor_tridiagonal(self._y, step)
        _, x_factors, y_factors = self._factors
        if not self.frame.transposed and values.take(self.frame.fixed).any():
            if out is not values:
                np.copyto(out, values)
            self._factor_edges(values := out, step)
        # The two directions commute here, so one order serves the transpose too.
        if self._fast.threads > 1:
            threaded.solve(self._fast.threads, out, values, x_factors, y_factors)
        else:
            plane.eliminate(0, len(out), out, values, x_factors, y_factors)
            plane.substitute(0, len(out), out, x_factors)
        if self.frame.transposed:
            self._factor_edges(out, step)
        return out
