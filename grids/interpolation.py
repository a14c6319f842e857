"""Local polynomial interpolation, and its derivatives, on any nodes."""

from collections.abc import Sequence
from math import factorial
from typing import TYPE_CHECKING

import numpy as np

from creditpde.arrays import Array, IndexArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Sixth order keeps interpolation out of the error even after a fourth-order solve.
POINTS = 6


def polynomial_weights(offsets: Array, derivative: int = 0) -> Array:
    """For each row of offsets from a point, the weights that give the interpolant's derivative at that point."""
    scale = np.abs(offsets).max(axis=-1, keepdims=True)
    powers = (offsets / scale)[..., None, :] ** np.arange(offsets.shape[-1])[:, None]
    wanted = factorial(derivative) * np.eye(offsets.shape[-1])[derivative]
    return np.asarray(np.linalg.solve(powers, wanted) / scale**derivative)


def nearest_nodes(nodes: Array, points: Array, count: int) -> IndexArray:
    """The indices of the `count` nodes about each point."""
    first = np.clip(np.searchsorted(nodes, points) - count // 2, 0, nodes.size - count)
    return np.asarray(first[..., None] + np.arange(count))


def interpolation_weights(
    nodes: Array, points: Array, derivative: int = 0, count: int = POINTS
) -> tuple[IndexArray, Array]:
    """Indices and weights, one row for each point."""
    indices = nearest_nodes(nodes, points, count)
    return indices, polynomial_weights(nodes[indices] - points[..., None], derivative)


def interpolation_matrix(nodes: Array, points: Array, count: int = POINTS) -> "csr_array":
    from scipy.sparse import csr_array

    indices, weights = interpolation_weights(nodes, points, count=count)
    return csr_array((weights.ravel(), indices.ravel(), count * np.arange(points.size + 1)), (points.size, nodes.size))


def interpolate(
    nodes: Sequence[Array], values: Array, points: Sequence[Array], derivatives: Sequence[int] = (0, 0)
) -> Array:
    """Values on a 1D or 2D grid, at points whose coordinates broadcast. Leading axes of `values` are kept."""
    points = np.broadcast_arrays(*points)
    rows, row_weights = interpolation_weights(nodes[0], points[0], derivatives[0])
    if len(nodes) == 1:
        return np.asarray((values[..., rows] * row_weights).sum(axis=-1))
    columns, column_weights = interpolation_weights(nodes[1], points[1], derivatives[1])
    patches = values[..., rows[..., :, None], columns[..., None, :]]
    return np.asarray((patches * row_weights[..., :, None] * column_weights[..., None, :]).sum(axis=(-2, -1)))
