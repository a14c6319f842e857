"""Adaptive quadrature of many integrands at once."""

from collections.abc import Callable

import numpy as np

from creditpde.arrays import Array
from creditpde.grids.quadrature import gauss_rule

_GAUSS_POINTS = 8
# Thirty halvings leave a panel a billionth of its width, and 4,000 panels bound the work on a noisy integrand.
_DEEPEST_SPLIT = 30
_MOST_PANELS = 4000


def integrate(integrands: Callable[[Array], Array], edges: Array, tolerance: float = 1e-11) -> tuple[Array, float]:
    """Adaptive Gauss quadrature of each row, with an error estimate.

    SciPy's `quad_vec` asks for one time at a call; our curves cost little more for thousands.
    """

    def rule(left: Array, right: Array) -> Array:
        times, weights = gauss_rule(np.column_stack([left, right]), _GAUSS_POINTS)
        return np.asarray((integrands(times.ravel()).reshape(-1, *times.shape) * weights).sum(axis=(2, 3)))

    # A density can spend all its mass before the first Gauss point, so the first panel is graded.
    edges = np.union1d(edges, edges[0] + (edges[1] - edges[0]) * 0.125 ** np.arange(1, 7))
    left, right = edges[:-1], edges[1:]
    whole = rule(left, right)
    total, error = np.zeros(len(whole)), 0.0
    for depth in range(_DEEPEST_SPLIT + 1):
        middle = (left + right) / 2
        left, right = np.append(left, middle), np.append(middle, right)
        halves = rule(left, right)
        refined = halves[:, : middle.size] + halves[:, middle.size :]
        change = np.abs(refined - whole).max(axis=0)
        unsettled = (change > tolerance) & (depth < _DEEPEST_SPLIT) & (middle.size < _MOST_PANELS)
        total, error = total + refined[:, ~unsettled].sum(axis=1), error + change[~unsettled].sum()
        if not unsettled.any():
            break
        again = np.tile(unsettled, 2)
        left, right, whole = left[again], right[again], halves[:, again]
    return total, float(error + 1e-15)
