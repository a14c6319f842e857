"""The compiled twin of `kinks.plain_positive_part`, for values at every step and node of a plane."""

from collections.abc import Iterable
from math import prod

import numpy as np

from creditpde.arrays import Array
from creditpde.compiling import kernel


def compiled_positive_part(values: Array, axes: Iterable[int], much_faster: float | None) -> Array:
    """With `much_faster`, the first axis runs over steps, which take over where they move that much more."""
    values, result = np.ascontiguousarray(values), np.zeros(values.shape)
    for axis in (axis % values.ndim for axis in axes):
        lines = (prod(values.shape[:axis]), -1)
        _raise_to_rise(result.reshape(lines), values.reshape(lines), prod(values.shape[axis + 1 :]))
    rows = (1 if much_faster is None else len(values), -1)
    _correct(result.reshape(rows), values.reshape(rows), much_faster or 0.0)
    return result


@kernel
def _raise_to_rise(rises: Array, values: Array, stride: int) -> None:
    """Neighbouring nodes lie `stride` apart within a row."""
    for row in range(len(values)):
        out, below, above = rises[row, stride:], values[row], values[row, 2 * stride :]
        for i in range(above.size):
            out[i] = max(out[i], abs(above[i] - below[i]) / 2)


@kernel
def _correct(result: Array, values: Array, much_faster: float) -> None:
    """`result` comes in as the rises, and goes out as the corrected positive part."""
    steps = len(values)
    for step in range(steps):
        # At the first step and the last, one neighbour is the step itself, so that nothing moves in time.
        out, now, before, after = result[step], values[step], values[max(step - 1, 0)], values[min(step + 1, steps - 1)]
        for i in range(now.size):
            value, size, rise = now[i], abs(now[i]), out[i]
            change = min(abs(value - before[i]), abs(after[i] - value))
            correction = 0.0
            if change > much_faster * rise:
                if 2 * size < change:
                    correction = (change / 2 - size) ** 2 / (2 * change)
            elif size < rise:
                nearness = 1 - size / rise
                correction = rise * nearness * (nearness * nearness - 0.5) / 6
            out[i] = correction + (0.0 if value < 0 else value)
