"""Jumps of a few fixed sizes."""

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.grids.grid import cell_sizes
from creditpde.grids.interpolation import interpolation_matrix
from creditpde.pde.jumps.law import JumpLaw, Overshoot, checked_mixture, distances_to_end, overshoot_by_polynomial
from creditpde.pde.jumps.maps import LineMap, Matrix

_OVERSHOOT_DEGREE = 15


class Discrete(JumpLaw):
    """Each of `sizes`, negative for a jump down, with its probability."""

    def __init__(self, sizes: ArrayLike, probabilities: ArrayLike | None = None) -> None:
        self.sizes, self.probabilities = checked_mixture(sizes, probabilities, "sizes")

    def inside(self, nodes: Array, order: int) -> LineMap:
        # Two orders more than the scheme has: interpolation errors are erratic, and do not extrapolate.
        shifts = [
            interpolation_matrix(nodes, np.clip(nodes + size, nodes[0], nodes[-1]), order + 2).multiply(
                probability * (1 - _share_past_end(nodes, size))[:, None]
            )
            for size, probability in zip(self.sizes, self.probabilities, strict=True)
        ]
        return Matrix(sum(shifts[1:], shifts[0]).tocsr())

    def overshoot(self, nodes: Array, end: int) -> Overshoot | None:
        leaving = (self.sizes > 0) == bool(end)
        if not leaving.any():
            return None
        sizes = self.sizes[leaving]
        masses = self.probabilities[leaving] * np.array([_share_past_end(nodes, size) for size in sizes]).T
        depths = np.abs(sizes) - distances_to_end(nodes, end)[:, None]
        return overshoot_by_polynomial(depths, masses, np.abs(sizes).max(), _OVERSHOOT_DEGREE)


def _share_past_end(nodes: Array, size: float) -> Array:
    """The share of each node's hat function that the jump takes past the end.

    The value may be discontinuous there, and a plain yes or no at each node would cost an order.
    """
    if size > 0:
        return _share_past_end(-nodes[::-1], -size)[::-1]
    cells = np.diff(nodes)
    covered = np.clip((nodes[0] - size - nodes[:-1]) / cells, 0, 1)
    rising, falling = cells * covered**2 / 2, cells * (covered - covered**2 / 2)
    return np.asarray((np.append(0, rising) + np.append(falling, 0)) / cell_sizes(nodes))
