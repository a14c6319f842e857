"""Products and solves on one line, for any bandwidth, with exponential jumps. `bands[reach + k, i]` weighs node i + k.

`sweeps` holds the weights of each recursion of `kernels.sweeps`, with its intensity already in them.
"""

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.compiling import kernel
from creditpde.pde.kernels.line import MOST_ITERATIONS, SETTLED


@kernel
def add_line(
    target: Array, values: Array, bands: Array, sweeps: Array, directions: IndexArray, weight: float, keep: float
) -> None:
    """target ← keep · target + weight · (bands + sweeps) values."""
    reach, size = len(bands) // 2, values.size
    for i in range(size):
        total = 0.0
        for j in range(max(i - reach, 0), min(i + reach + 1, size)):
            total += bands[np.uint64(j - i + reach), i] * values[np.uint64(j)]
        target[i] = keep * target[i] + weight * total
    _add_sweeps(target, values, sweeps, directions, weight)


@kernel
def factor_line(bands: Array, step: float) -> Array:
    """LU factors of I − step · bands by rows, with inverse pivots on the diagonal."""
    reach, size = len(bands) // 2, bands.shape[1]
    factors = np.empty((size, len(bands)))
    for i in range(size):
        for band in range(len(bands)):
            factors[i, band] = (band == reach) - step * bands[band, i]
        for back in range(min(reach, i), 0, -1):
            if factors[i, reach - back] != 0:
                multiplier = factors[i, reach - back] = factors[i, reach - back] * factors[i - back, reach]
                for k in range(1, reach + 1):
                    factors[i, reach - back + k] -= multiplier * factors[i - back, reach + k]
        factors[i, reach] = 1.0 / factors[i, reach]
    return factors


@kernel
def solve_line(factors: Array, values: Array) -> None:
    """In place."""
    size, reach = values.size, factors.shape[1] // 2
    for i in range(size):
        total = values[i]
        for back in range(min(reach, i), 0, -1):
            total -= factors[i, np.uint64(reach - back)] * values[np.uint64(i - back)]
        values[i] = total
    for done in range(size):
        i = size - 1 - done
        total = values[np.uint64(i)]
        for ahead in range(min(reach, done), 0, -1):
            total -= factors[np.uint64(i), np.uint64(reach + ahead)] * values[np.uint64(i + ahead)]
        values[np.uint64(i)] = total * factors[np.uint64(i), reach]


@kernel
def solve_with_sweeps(
    out: Array, values: Array, bands: Array, sweeps: Array, directions: IndexArray, step: float, outflow: float
) -> bool:
    """out ← (I − step · (bands + sweeps))⁻¹ values, iterating on the sweeps. Says whether that settled."""
    factors, guess = factor_line(bands, step), np.zeros(values.size)
    for _ in range(MOST_ITERATIONS):
        for i in range(values.size):
            out[i] = values[i]
        _add_sweeps(out, guess, sweeps, directions, step)
        solve_line(factors, out)
        moved = largest = 0.0
        for i in range(values.size):
            moved, largest = max(moved, abs(out[i] - guess[i])), max(largest, abs(out[i]))
            guess[i] = out[i]
        if not moved * step * outflow > SETTLED * largest:
            return True
    return False


@kernel
def _add_sweeps(target: Array, values: Array, sweeps: Array, directions: IndexArray, weight: float) -> None:
    for k in range(len(sweeps)):
        state = 0.0
        for count in range(values.size):
            i = np.uint64(count if directions[k] > 0 else values.size - 1 - count)
            target[i] += weight * (sweeps[k, 0, i] * state + sweeps[k, 1, i] * values[i])
            state = sweeps[k, 2, i] * state + sweeps[k, 3, i] * values[i]
