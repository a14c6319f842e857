"""Composite Gauss rules."""

from functools import cache

import numpy as np

from creditpde.arrays import Array


def gauss_rule(edges: Array, count: int) -> tuple[Array, Array]:
    """Points and weights for `count` points in each panel. The last axis of `edges` gains a further one."""
    points, weights = _legendre(count)
    half = np.diff(edges)[..., None] / 2
    return edges[..., :-1, None] + half * (1 + points), half * weights


@cache
def _legendre(count: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(count)
