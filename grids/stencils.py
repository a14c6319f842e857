"""Finite differences as bands: `bands[reach + k, i]` weighs node i + k in the derivative at node i."""

from functools import cache

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.errors import InputError
from creditpde.grids.interpolation import polynomial_weights


def derivative_bands(nodes: Array, derivative: int, order: int = 2, lean: int = 0) -> Array:
    """The bands of a difference matrix: central inside, and one-sided near the ends.

    Args:
        nodes: In rising order. At order 4 their spacing must vary smoothly.
        derivative: 1 or 2.
        order: Of accuracy, 2 or 4. The bands reach `order` + 1 nodes.
        lean: ±1 adds a node on that side, for an upwind-biased first derivative.
    """
    if order not in (2, 4) or derivative not in (1, 2):
        raise InputError(f"order = {order!r} should be 2 or 4, and derivative = {derivative!r} should be 1 or 2")
    if order == 2:
        return _bands_on_nodes(nodes, derivative, lean)
    # Uniform stencils in the index, with the chain rule, keep five points on a stretched grid.
    first = _index_bands(nodes.size, 1, lean)
    slope = apply_bands(first, nodes)
    if not np.all(slope > 0):
        raise InputError("space_order = 4 needs nodes whose spacing varies smoothly; add cells or use order 2")
    if derivative == 1:
        return first / slope
    second = _index_bands(nodes.size, 2, 0)
    return (second - first * apply_bands(second, nodes) / slope) / slope**2


def apply_bands(bands: Array, values: Array) -> Array:
    reach = len(bands) // 2
    padded = np.pad(values, reach)
    return np.asarray(sum(band * padded[k : k + values.size] for k, band in enumerate(bands)))


def _windows(size: int, order: int, derivative: int, lean: int) -> list[tuple[IndexArray, IndexArray]]:
    """The rows of each kind, with their offsets. Off centre, a second derivative needs one more node."""
    half, rows = order // 2, np.arange(size)
    behind, ahead = half + (lean < 0), half + (lean > 0)
    inner = (rows >= behind) & (rows < size - ahead)
    windows = [(rows[inner], np.arange(-behind, ahead + 1))]
    for row in rows[~inner]:
        count = order + 1 + (derivative == 2 and order == 4 and not half <= row < size - half)
        first = min(max(row - half, 0), size - count)
        windows.append((rows[row : row + 1], np.arange(first, first + count) - row))
    return windows


def _bands_on_nodes(nodes: Array, derivative: int, lean: int) -> Array:
    bands = np.zeros((7, nodes.size))
    for rows, offsets in _windows(nodes.size, 2, derivative, lean):
        gaps = nodes[rows + offsets[:, None]] - nodes[rows]
        weights = _parabola_weights(gaps, derivative) if len(gaps) == 3 else polynomial_weights(gaps.T, derivative).T
        bands[3 + offsets[:, None], rows] = weights
    return bands


def _parabola_weights(gaps: Array, derivative: int) -> Array:
    """Lagrange's formula on three nodes, which is much quicker than a solve for each."""
    one, other = gaps[[1, 2, 0]], gaps[[2, 0, 1]]
    return np.asarray((2.0 if derivative == 2 else -(one + other)) / ((gaps - one) * (gaps - other)))


def _index_bands(size: int, derivative: int, lean: int) -> Array:
    bands = np.zeros((11, size))
    for rows, offsets in _windows(size, 4, derivative, lean):
        bands[5 + offsets[:, None], rows] = _uniform_weights(derivative, tuple(offsets.tolist()))[:, None]
    return bands


@cache
def _uniform_weights(derivative: int, offsets: tuple[int, ...]) -> Array:
    import findiff

    # Exact fractions, so that the weights sum to zero to the last bit.
    return np.array(findiff.coefficients(derivative, offsets=list(offsets), symbolic=True)["coefficients"], dtype=float)
