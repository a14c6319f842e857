"""Banded products and solves, for coefficients that may vary anywhere.

`bands[reach + k]` weighs the neighbour k nodes on, and broadcasts against the grid.
"""

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.compiling import kernel


@kernel
def add_banded(target: Array, bands: Array, values: Array, weight: float, axis: int) -> None:
    """target += weight · A values, with A acting along `axis`."""
    rows, columns = values.shape
    reach = bands.shape[0] // 2
    for i in range(rows):
        for band in range(bands.shape[0]):
            down, across = (band - reach, 0) if axis == 0 else (0, band - reach)
            if not 0 <= i + down < rows:
                continue
            first, last = max(0, -across), min(columns, columns - across)
            out, neighbours = target[i, first:last], values[i + down, first + across : last + across]
            entries = bands[band, min(i, bands.shape[1] - 1)]
            if entries.size == 1:
                shared = weight * entries[0]
                for j in range(out.size if shared != 0 else 0):
                    out[j] += shared * neighbours[j]
            else:
                own = entries[first:last]
                for j in range(out.size):
                    out[j] += weight * own[j] * neighbours[j]


@kernel
def factor_banded(bands: Array, step: float) -> Array:
    """LU factors of I − step · A along axis 0, with inverse pivots on the diagonal.

    No pivoting is needed, since A is dissipative.
    """
    reach, rows, lanes = bands.shape[0] // 2, bands.shape[1], bands.shape[2]
    factors = np.empty((rows, 2 * reach + 1, lanes))
    for i in range(rows):
        for band in range(2 * reach + 1):
            for lane in range(lanes):
                factors[i, band, lane] = (band == reach) - step * bands[band, i, lane]
        for back in range(min(reach, i), 0, -1):
            for lane in range(lanes):
                factors[i, reach - back, lane] *= factors[i - back, reach, lane]
            for k in range(1, reach + 1):
                for lane in range(lanes):
                    factors[i, reach - back + k, lane] -= (
                        factors[i, reach - back, lane] * factors[i - back, reach + k, lane]
                    )
        for lane in range(lanes):
            factors[i, reach, lane] = 1.0 / factors[i, reach, lane]
    return factors


@kernel
def solve_banded(factors: Array, values: Array) -> None:
    """Solve along axis 0 in place. The factors have one lane for all columns, or one for each."""
    reach, shared = factors.shape[1] // 2, factors.shape[2] == 1
    rows, lanes = values.shape
    for sweep in range(2 * rows):
        rising = sweep < rows
        i = sweep if rising else 2 * rows - 1 - sweep
        for distance in range(min(reach, i if rising else rows - 1 - i), 0, -1):
            k = -distance if rising else distance
            if shared:
                entry, row, other = factors[i, reach + k, 0], values[i], values[i + k]
                for lane in range(lanes if entry != 0 else 0):
                    row[lane] -= entry * other[lane]
            else:
                entries, row, other = factors[i, reach + k], values[i], values[i + k]
                for lane in range(lanes):
                    row[lane] -= entries[lane] * other[lane]
        if not rising and shared:
            inverse = factors[i, reach, 0]
            for lane in range(lanes):
                values[i, lane] *= inverse
        elif not rising:
            for lane in range(lanes):
                values[i, lane] *= factors[i, reach, lane]


@kernel
def factor_edges(values: Array, x_bands: Array, y_bands: Array, step: float, sides: IndexArray) -> None:
    """Multiply the values on each side, given as a row (axis, end), by I − step · A along that side."""
    for side in range(len(sides)):
        axis, at = sides[side, 0], -sides[side, 1]
        line = values[at, :] if axis == 0 else values[:, at]
        bands = y_bands[:, at, :] if axis == 0 else x_bands[:, :, at]
        before, reach = line.copy(), len(bands) // 2
        for band in range(len(bands)):
            for i in range(max(0, reach - band), min(line.size, line.size + reach - band)):
                line[i] -= step * bands[band, i] * before[i + band - reach]
