"""The positive part of values on a grid, in a form that keeps the error smooth enough to extrapolate."""

import numpy as np

from creditpde.arrays import Array


def positive_part(values: Array) -> Array:
    """max(values, 0), with a leading axis that is not the grid's.

    A sum over nodes is off by a term of second order that depends on where the kink falls in its cell. The
    Euler–Maclaurin formula gives that term, and it is put back on the two nodes beside the kink.
    """
    rises = np.zeros_like(values)
    for axis in range(1, values.ndim):
        rise = np.abs(np.gradient(values, axis=axis))
        # A factor that touches zero piles its mass on the first node, where the formula does not hold.
        np.moveaxis(rise, axis, 0)[0] = 0
        np.maximum(rises, rise, out=rises)
    positive, beside = np.maximum(values, 0), np.abs(values) < rises
    nearness = 1 - np.abs(values[beside]) / rises[beside]
    positive[beside] += rises[beside] * nearness * (nearness**2 - 0.5) / 6
    return np.asarray(positive)
