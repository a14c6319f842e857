"""The positive part of values on a grid, in a form that can be summed and extrapolated."""

from collections.abc import Iterable
from functools import reduce

import numpy as np

from creditpde.arrays import Array

# The correction along an axis is the smoother one, so it serves until a step moves the kink by this many cells.
_MUCH_FASTER = 16.0
# Fewer values take under a millisecond in NumPy, which is not worth compiling for.
_FEWEST_COMPILED = 20_000


def positive_part(values: Array, axes: Iterable[int] = (-1,), over_steps: bool = False) -> Array:
    """max(values, 0), corrected so that its sum over the nodes has an error that is smooth in the cell size.

    The plain sum is off by a term of second order that depends on where the kink falls in its cell. The Euler–Maclaurin
    formula gives that term, and it is put back on the two nodes beside the kink, along the steepest of the `axes`.

    With `over_steps`, the first axis runs over the middles of time steps. Where the values move much faster in time
    than along any of the axes, as they do without noise, a step that holds the kink gets its own mean instead.
    """
    if values.size < _FEWEST_COMPILED:
        return plain_positive_part(values, axes, over_steps)
    from creditpde.grids.kink_kernels import compiled_positive_part

    return compiled_positive_part(values, axes, _MUCH_FASTER if over_steps else None)


def plain_positive_part(values: Array, axes: Iterable[int], over_steps: bool) -> Array:
    positive = np.asarray(np.maximum(values, 0.0))
    sizes = np.abs(values)
    rises = reduce(np.maximum, (_rise(values, axis) for axis in axes if values.shape[axis] > 2), np.zeros(values.shape))
    beside = sizes < rises
    if over_steps and len(values) > 2:
        changes = _change_in_a_step(values)
        in_time = changes > _MUCH_FASTER * rises
        beside &= ~in_time
        within = in_time & (2 * sizes < changes)
        positive[within] += (changes[within] / 2 - sizes[within]) ** 2 / (2 * changes[within])
    nearness = 1 - sizes[beside] / rises[beside]
    positive[beside] += rises[beside] * nearness * (nearness**2 - 0.5) / 6
    return positive


def _change_in_a_step(values: Array) -> Array:
    """The smaller of the moves to the two neighbouring steps, since a payment between steps makes the other a jump."""
    moves = np.abs(np.diff(values, axis=0))
    changes = np.zeros(values.shape)
    np.minimum(moves[:-1], moves[1:], out=changes[1:-1])
    return changes


def _rise(values: Array, axis: int) -> Array:
    """From node to node. It is zero at the ends, where mass may pile up and the formula does not hold."""
    rise = np.zeros_like(values)
    along, inner = np.moveaxis(values, axis, 0), np.moveaxis(rise, axis, 0)[1:-1]
    np.subtract(along[2:], along[:-2], out=inner)
    np.abs(inner, out=inner)
    inner /= 2
    return rise
