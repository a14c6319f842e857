"""One axis's drift and diffusion as bands, with its boundary conditions in the end rows."""

from functools import cached_property

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.grids.interpolation import polynomial_weights
from creditpde.grids.stencils import derivative_bands
from creditpde.pde.boundaries import Degenerate, Linear, Neumann
from creditpde.pde.operators.bands import along, trim
from creditpde.pde.problem import Axis

AXIS_NAMES = "xy"


def end_name(axis: int, end: int) -> str:
    return f"{AXIS_NAMES[axis]}.{'upper' if end else 'lower'}"


class Differences:
    """Coefficients come in as (steps, x, y) and bands go out as (steps, band, x, y)."""

    def __init__(self, axis: Axis, index: int, nodes: Array, order: int) -> None:
        self.axis, self.index, self.nodes, self.order = axis, index, nodes, order
        cells, inner_cells = np.diff(nodes), np.zeros((2, nodes.size))
        inner_cells[:, 1:-1] = cells[1:], cells[:-1]
        self._ahead, self._behind = along(index, inner_cells)

    @cached_property
    def first(self) -> Array:
        return self._first(self.order)

    @property
    def second(self) -> Array:
        return self._second_with_slopes[0]

    @property
    def slope_weights(self) -> list[float]:
        return self._second_with_slopes[1]

    @cached_property
    def _second_with_slopes(self) -> tuple[Array, list[float]]:
        return self._second(self.order)

    def bands(self, diffusion: Array, drift: Array) -> Array:
        self._check(diffusion, drift)
        if self.axis.advection == "upwind":
            rising, falling = np.maximum(drift, 0), np.minimum(drift, 0)
            return _combine((diffusion, self.second), (rising, self._leaning[1]), (falling, self._leaning[0]))
        needed = self._monotone_diffusion(drift)
        if self.axis.advection == "central" or np.all(needed <= diffusion):
            return _combine((diffusion, self.second), (drift, self.first))
        if self.order == 2:
            return _combine((np.maximum(diffusion, needed), self.second), (drift, self.first))
        rough = needed > diffusion
        return _combine(
            (diffusion * ~rough, self.second),
            (drift * ~rough, self.first),
            (needed * rough, self._second(2)[0]),
            (drift * rough, self._first(2)),
        )

    def crossing_rate(self, diffusion: Array, drift: Array) -> Array:
        """For each step, the cells that the drift crosses in unit time, over most of the grid.

        Where diffusion is wider than a cell, its width 2 · diffusion / drift counts as one.
        """
        if self.axis.advection != "monotone":
            return np.zeros(1)
        spread = np.maximum(2 * diffusion, np.abs(drift) * along(self.index, np.gradient(self.nodes)[None]))
        rates = drift**2 / np.maximum(spread, 1e-300)
        return np.asarray(np.quantile(rates, 0.75, axis=(1, 2)))

    @cached_property
    def cross_factors(self) -> list[Array]:
        """First derivatives for the cross term: the central one at fourth order, and else ahead and behind.

        Products of one-sided differences make the seven-point stencil, which follows a high correlation. They are
        zero at the ends: with no second difference across an end, a cross term there would be unstable.
        """
        if self.order == 4:
            central = self.first.copy()
            central.reshape(len(central), -1)[:, [0, -1]] = 0
            return [central]
        # The square roots of the second difference's own weights keep the stencil elliptic between unequal cells.
        roots = np.sqrt(self.second.reshape(3, -1)[::2])
        roots[:, [0, -1]] = 0
        if any(isinstance(end, Degenerate) for end in self.axis.ends):
            # Where the diffusion vanishes, very unequal cells need a weaker term still. This factor is 1 − O(h²).
            cells = np.diff(self.nodes)
            roots[:, 1:-1] *= 4 * cells[1:] * cells[:-1] / (cells[1:] + cells[:-1]) ** 2
        return [along(self.index, np.outer([0, -1, 1], roots[1])), along(self.index, np.outer([-1, 1, 0], roots[0]))]

    @cached_property
    def _leaning(self) -> list[Array]:
        return [self._first(self.order, lean) for lean in (-1, 1)]

    def _monotone_diffusion(self, drift: Array) -> Array:
        return np.asarray(np.maximum(drift * self._ahead, -drift * self._behind) / 2)

    def _first(self, order: int, lean: int = 0) -> Array:
        bands = derivative_bands(self.nodes, 1, order, lean)
        reach = len(bands) // 2
        for row, inward, end in ((0, 1, self.axis.lower), (-1, -1, self.axis.upper)):
            if not isinstance(end, Degenerate):
                bands[:, row] = 0
            if isinstance(end, Linear):
                bands[[reach, reach + inward], row] = np.array([-1, 1]) / (self.nodes[row + inward] - self.nodes[row])
        return trim(along(self.index, bands))

    def _second(self, order: int) -> tuple[Array, list[float]]:
        """With the weight of the prescribed slope in each end row."""
        bands, weights = derivative_bands(self.nodes, 2, order), [0.0, 0.0]
        for row, end in ((0, self.axis.lower), (-1, self.axis.upper)):
            if isinstance(end, Neumann):
                # Add the multiple of (slope − uₓ), which is zero, that drops the farthest node.
                first = self._one_sided_slope(row, bands[:, row])
                farthest = np.flatnonzero(first)[-1 - row]
                weights[row] = bands[farthest, row] / first[farthest]
                bands[:, row] -= weights[row] * first
                bands[farthest, row] = 0
            else:
                bands[:, row] = 0
        return trim(along(self.index, bands)), weights

    def _one_sided_slope(self, row: int, pattern: Array) -> Array:
        used, weights = np.flatnonzero(pattern), np.zeros(pattern.size)
        weights[used] = polynomial_weights(self.nodes[row + used - pattern.size // 2] - self.nodes[row], 1)
        return weights

    def _check(self, diffusion: Array, drift: Array) -> None:
        name, rounding = AXIS_NAMES[self.index], 1e-12 * np.abs(diffusion).max()
        if diffusion.min() < -rounding:
            raise InputError(f"{name}.diffusion reaches {diffusion.min():g}; it should not be negative")
        for row, inward, end in ((0, 1, self.axis.lower), (-1, -1, self.axis.upper)):
            if not isinstance(end, Degenerate):
                continue
            place = f"{end_name(self.index, row)} is Degenerate"
            if diffusion.take(row, self.index + 1).max() > rounding:
                raise InputError(f"{place}, but {name}.diffusion does not vanish there; give it a condition")
            if (inward * drift.take(row, self.index + 1)).min() < -1e-12 * np.abs(drift).max():
                raise InputError(f"{place}, but {name}.drift points out of the grid there; give it a condition")


def _combine(*terms: tuple[Array, Array]) -> Array:
    """Σ coefficient × stencil, for stencils of different reach."""
    width = max(len(stencil) for _, stencil in terms)
    steps, *grid = np.broadcast_shapes(*(factor.shape for factor, _ in terms), (1, *terms[0][1].shape[1:]))
    bands = np.zeros((steps, width, *grid))
    for factor, stencil in terms:
        margin = (width - len(stencil)) // 2
        bands[:, margin : width - margin] += factor[:, None] * stencil
    return bands
