"""Second-order 2D kernels for coefficients that vary along their own axis only.

Each works on a range of rows or of columns, so that threads can share it. Inner loops run along a row and index
from zero, which lets LLVM vectorise them. A recursion along a row cannot vectorise, so four rows run interleaved.
"""

import numpy as np

from creditpde.arrays import Array
from creditpde.compiling import kernel


@kernel
def add_stencil(
    first: int,
    last: int,
    target: Array,
    values: Array,
    x_bands: Array,
    y_bands: Array,
    x_cross: Array,
    y_cross: Array,
    slope: int,
    keep: float,
    directional: float,
    mixed: float,
) -> None:
    """target ← keep · target + (directional · (Aₓ + Aᵧ) + mixed · C) values, on rows `first` to `last`.

    C is the seven-point cross term, along the diagonal whose `slope` is ±1. Rows 0 and 1 of a cross array weigh a
    node and its neighbour ahead on that diagonal; rows 2 and 3 weigh it and its neighbour behind.
    """
    rows, columns = values.shape
    left, middle, right = directional * y_bands[0], directional * y_bands[1], directional * y_bands[2]
    here_ahead, ahead, here_behind, behind = y_cross[0], y_cross[1], y_cross[2], y_cross[3]
    for i in range(first, last):
        out, u = target[i], values[i]
        up, down = values[min(max(i + slope, 0), rows - 1)], values[min(max(i - slope, 0), rows - 1)]
        on_u = directional * x_bands[1, i]
        on_up, on_down = directional * x_bands[1 + slope, i], directional * x_bands[1 - slope, i]
        a0, a1, b0, b1 = mixed * x_cross[0, i], mixed * x_cross[1, i], mixed * x_cross[2, i], mixed * x_cross[3, i]
        for k in range(columns - 2):
            j = k + 1
            centre = on_u + middle[j] + a0 * here_ahead[j] + b0 * here_behind[j]
            out[j] = (
                keep * out[j]
                + centre * u[j]
                + (on_up + a1 * here_ahead[j]) * up[j]
                + (on_down + b1 * here_behind[j]) * down[j]
                + (right[j] + a0 * ahead[j]) * u[k + 2]
                + (left[j] + b0 * behind[j]) * u[k]
                + (a1 * ahead[j]) * up[k + 2]
                + (b1 * behind[j]) * down[k]
            )
        for j, after, before in ((0, 1, 0), (columns - 1, columns - 1, columns - 2)):
            out[j] = (
                keep * out[j]
                + (on_u + middle[j] + a0 * here_ahead[j] + b0 * here_behind[j]) * u[j]
                + (on_up + a1 * here_ahead[j]) * up[j]
                + (on_down + b1 * here_behind[j]) * down[j]
                + (right[j] + a0 * ahead[j]) * u[after]
                + (left[j] + b0 * behind[j]) * u[before]
                + (a1 * ahead[j]) * up[after]
                + (b1 * behind[j]) * down[before]
            )


@kernel
def factor_tridiagonal(bands: Array, step: float) -> Array:
    """I − step · A as rows of multipliers, inverse pivots, and upper entries over pivots."""
    factors = np.empty_like(bands)
    inverse = upper = 0.0
    for i in range(bands.shape[1]):
        multiplier = -step * bands[0, i] * inverse
        inverse = 1.0 / (1.0 - step * bands[1, i] - multiplier * upper)
        upper = -step * bands[2, i]
        factors[0, i], factors[1, i], factors[2, i] = multiplier, inverse, upper * inverse
    return factors


@kernel
def solve_rows(first: int, last: int, out: Array, values: Array, factors: Array) -> None:
    """The tridiagonal solve along each row. `out` may be `values`."""
    multiplier, inverse, upper = factors[0], factors[1], factors[2]
    columns = values.shape[1]
    for i in range(first, last, 4):
        # A short last block repeats its last row, which is safe because all four load before any stores.
        i1, i2, i3 = min(i + 1, last - 1), min(i + 2, last - 1), min(i + 3, last - 1)
        u0, u1, u2, u3 = values[i], values[i1], values[i2], values[i3]
        v0, v1, v2, v3 = out[i], out[i1], out[i2], out[i3]
        s0 = s1 = s2 = s3 = 0.0
        for j in range(columns):
            m, p = multiplier[j], inverse[j]
            s0, s1, s2, s3 = u0[j] - m * s0, u1[j] - m * s1, u2[j] - m * s2, u3[j] - m * s3
            v0[j], v1[j], v2[j], v3[j] = p * s0, p * s1, p * s2, p * s3
        for back in range(columns):
            k = np.uint64(columns - 1 - back)
            c = upper[k]
            s0, s1, s2, s3 = v0[k] - c * s0, v1[k] - c * s1, v2[k] - c * s2, v3[k] - c * s3
            v0[k], v1[k], v2[k], v3[k] = s0, s1, s2, s3


@kernel
def eliminate(first: int, last: int, out: Array, values: Array, x_factors: Array, y_factors: Array) -> None:
    """The solve along each of some rows, then elimination down the columns as if no rows lay above.

    Each four rows are eliminated while they are still in the nearest cache.
    """
    for block in range(first, last, 4):
        solve_rows(block, min(block + 4, last), out, values, y_factors)
        for i in range(max(block, first + 1), min(block + 4, last)):
            row, before, multiplier = out[i], out[i - 1], x_factors[0, i]
            for j in range(row.size):
                row[j] -= multiplier * before[j]


@kernel
def substitute(first: int, last: int, values: Array, x_factors: Array) -> None:
    """Substitution up the columns, in place, as if no rows lay below."""
    for j in range(values.shape[1]):
        values[last - 1, j] *= x_factors[1, last - 1]
    for i in range(last - 2, first - 1, -1):
        row, after, inverse, upper = values[i], values[i + 1], x_factors[1, i], x_factors[2, i]
        for j in range(row.size):
            row[j] = inverse * row[j] - upper * after[j]
