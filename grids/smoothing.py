"""Local averages of rough data, which restore a scheme's order wherever a kink or a step falls between nodes.

The kernel is the fourth-order one of Kreiss, Thomée and Widlund, "Smoothing of initial data and rates of
convergence for parabolic difference equations". It moves smooth data by O(h⁴) only, so it can be used locally.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from creditpde.arrays import Array
from creditpde.grids.interpolation import interpolate
from creditpde.grids.quadrature import gauss_rule

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The kernel's half-width, in cells.
_REACH = 3
# Where the kinks are not known, halving each cell puts eight Gauss points in it, so a kink costs little of the order.
_PIECES_OF_A_CELL = 2
# Enough for the levels of a few axes, which several payoffs then share.
_KEPT_RULES = 32


def smoothing_rule(nodes: Array, kinks: Sequence[float], everywhere: bool = False) -> tuple[Array, "csr_array"]:
    """Where to sample the data, and the matrix that takes the samples to the nodes.

    The quadrature is split at the `kinks`. With `everywhere`, all nodes are averaged, for kinks at unknown places.
    The three nodes at each end keep their own values.
    """
    return _rule(np.asarray(nodes, float).tobytes(), tuple(np.asarray(kinks, float).tolist()), everywhere)


@lru_cache(maxsize=_KEPT_RULES)
def _rule(line: bytes, kinks: tuple[float, ...], everywhere: bool) -> tuple[Array, "csr_array"]:
    from scipy.sparse import coo_array

    nodes = np.frombuffer(line)
    index = np.arange(nodes.size, dtype=float)
    places = np.interp(kinks, nodes, index)
    # Newton's method on the smooth map from index to node. Three steps from the linear guess reach rounding.
    for _ in range(3):
        slope = interpolate([index], nodes, [places], [1])
        places = np.clip(places - (interpolate([index], nodes, [places]) - kinks) / slope, 0, index[-1])
    averaged = everywhere | (np.abs(index[:, None] - places) < _REACH + 1).any(axis=1)
    averaged[:_REACH] = averaged[-_REACH:] = False

    pieces = _PIECES_OF_A_CELL if everywhere else 1
    edges = np.union1d(np.linspace(0, index[-1], pieces * (nodes.size - 1) + 1), places)
    if not everywhere:
        edges = edges[(np.abs(edges[:, None] - places) < 2 * _REACH + 2).any(axis=1)]
    points, weights = (array.ravel() for array in gauss_rule(edges, 4))
    rows = np.clip(points.astype(int)[:, None] + np.arange(1 - _REACH, _REACH + 1), 0, nodes.size - 1)
    used = averaged[rows].any(axis=1)
    points, weights, rows = points[used], weights[used], rows[used]
    entries = weights[:, None] * _kernel(points[:, None] - rows) * averaged[rows]

    kept = np.flatnonzero(~averaged)
    samples = np.concatenate([nodes[kept], interpolate([index], nodes, [points])])
    columns = np.append(np.arange(kept.size), np.repeat(np.arange(kept.size, samples.size), 2 * _REACH))
    matrix = (np.append(np.ones(kept.size), entries), (np.append(kept, rows), columns))
    samples.flags.writeable = False
    return samples, coo_array(matrix, shape=(nodes.size, samples.size)).tocsr()


def _kernel(x: Array) -> Array:
    return (8 * _cubic_spline(x) - _cubic_spline(x - 1) - _cubic_spline(x + 1)) / 6


def _cubic_spline(x: Array) -> Array:
    return np.asarray((np.maximum(2 - np.abs(x), 0) ** 3 - 4 * np.maximum(1 - np.abs(x), 0) ** 3) / 6)
