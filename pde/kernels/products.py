"""Products with finite-difference stencils. `bands[reach + k]` weighs the neighbour k nodes on along an axis."""

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.compiling import kernel
from creditpde.pde.kernels.vectors import now


@kernel
def add_plane(
    step: int,
    first: int,
    last: int,
    target: Array,
    values: Array,
    stride: int,
    slope: int,
    x_bands: Array,
    y_bands: Array,
    x_cross: Array,
    y_cross: Array,
    directional: Array,
    mixed: Array,
    keep: float,
) -> None:
    """target ← keep · target + (directional · (Aₓ + Aᵧ) + mixed · C) values, where y is the last axis and x any other.

    The grid is seen as rows, and a neighbour in x is `stride` rows away. Aₓ and Aᵧ are tridiagonal, and each varies
    along its own axis only. C is the seven-point cross term along the diagonal whose `slope` is ±1. A cross array has
    two one-sided differences: its rows weigh a node and the one ahead, then a node and the one behind.
    """
    x, y, x_sided, y_sided = now(x_bands, step), now(y_bands, step), now(x_cross, step), now(y_cross, step)
    along, across, size, columns = now(directional, step), now(mixed, step), x.shape[1], values.shape[1]
    left, middle, right = y[0], y[1], y[2]
    here_ahead, ahead, here_behind, behind = y_sided[0], y_sided[1], y_sided[2], y_sided[3]
    for row in range(first, last):
        # Past an end the weights are zero, so any row or column may stand in for the neighbour.
        i = row // stride % size
        out, u = target[row], values[row]
        up = values[row + slope * stride if 0 <= i + slope < size else row]
        down = values[row - slope * stride if 0 <= i - slope < size else row]
        on_u, on_up, on_down = along * x[1, i], along * x[1 + slope, i], along * x[1 - slope, i]
        a0, a1 = across * x_sided[1 - slope, i], across * x_sided[2 - slope, i]
        b0, b1 = across * x_sided[1 + slope, i], across * x_sided[2 + slope, i]
        for before in range(columns - 2):
            j, after = before + 1, before + 2
            out[j] = (
                keep * out[j]
                + (on_u + along * middle[j] + a0 * here_ahead[j] + b0 * here_behind[j]) * u[j]
                + (on_up + a1 * here_ahead[j]) * up[j]
                + (on_down + b1 * here_behind[j]) * down[j]
                + along * (left[j] * u[before] + right[j] * u[after])
                + ahead[j] * (a0 * u[after] + a1 * up[after])
                + behind[j] * (b0 * u[before] + b1 * down[before])
            )
        for end in range(2):
            # Each end has a neighbour on one side only.
            j, inner = end * (columns - 1), 1 + end * (columns - 3)
            out[j] = (
                keep * out[j]
                + (on_u + along * middle[j] + a0 * here_ahead[j] + b0 * here_behind[j]) * u[j]
                + (on_up + a1 * here_ahead[j]) * up[j]
                + (on_down + b1 * here_behind[j]) * down[j]
                + along * (left[j] + right[j]) * u[inner]
                + ahead[j] * (a0 * u[inner] + a1 * up[inner])
                + behind[j] * (b0 * u[inner] + b1 * down[inner])
            )


@kernel
def add_leading_plane(
    step: int,
    first: int,
    last: int,
    target: Array,
    values: Array,
    stride: int,
    slope: int,
    x_bands: Array,
    y_bands: Array,
    x_cross: Array,
    y_cross: Array,
    directional: Array,
    mixed: Array,
    keep: float,
) -> None:
    """As `add_plane`, for the first two axes of three. Each of the seven weights then serves a whole row."""
    x, y, x_sided, y_sided = now(x_bands, step), now(y_bands, step), now(x_cross, step), now(y_cross, step)
    along, across = now(directional, step), now(mixed, step)
    for row in range(first, last):
        i, j = divmod(row, stride)
        up, down = slope * stride * (0 <= i + slope < x.shape[1]), -slope * stride * (0 <= i - slope < x.shape[1])
        ahead, behind = int(j + 1 < stride), -int(j > 0)
        a0, a1 = across * x_sided[1 - slope, i], across * x_sided[2 - slope, i]
        b0, b1 = across * x_sided[1 + slope, i], across * x_sided[2 + slope, i]
        on_u, u = along * (x[1, i] + y[1, j]) + a0 * y_sided[0, j] + b0 * y_sided[2, j], values[row]
        on_up, u_up = along * x[1 + slope, i] + a1 * y_sided[0, j], values[row + up]
        on_down, u_down = along * x[1 - slope, i] + b1 * y_sided[2, j], values[row + down]
        on_ahead, u_ahead = along * y[2, j] + a0 * y_sided[1, j], values[row + ahead]
        on_behind, u_behind = along * y[0, j] + b0 * y_sided[3, j], values[row + behind]
        on_up_ahead, u_up_ahead = a1 * y_sided[1, j], values[row + up + ahead]
        on_down_behind, u_down_behind = b1 * y_sided[3, j], values[row + down + behind]
        out = target[row]
        for k in range(out.size):
            straight = on_up * u_up[k] + on_down * u_down[k] + on_ahead * u_ahead[k] + on_behind * u_behind[k]
            diagonal = on_up_ahead * u_up_ahead[k] + on_down_behind * u_down_behind[k]
            out[k] = keep * out[k] + on_u * u[k] + straight + diagonal


@kernel
def add_bands(
    step: int,
    first: int,
    last: int,
    target: Array,
    values: Array,
    bands: Array,
    axis: int,
    spans: IndexArray,
    weight: Array,
    keep: float,
) -> None:
    """target ← keep · target + weight · A values, with A along one of three axes. Its bands broadcast against the grid.

    `spans[band]` is the range of nodes along the axis outside which that band is left out.
    """
    scale, entries = now(weight, step), now(bands, step)
    reach, columns = len(entries) // 2, values.shape[2]
    for row in range(first, last):
        i, j = divmod(row, values.shape[1])
        out = target[i, j]
        for k in range(columns if keep != 1 else 0):
            out[k] *= keep
        for band in range(len(entries)):
            start, stop, offset = spans[band, 0], spans[band, 1], band - reach
            if axis == 2:
                u, shift = values[i, j], offset
            elif start <= (j if axis else i) < stop:
                u, shift, start, stop = values[i + offset * (axis == 0), j + offset * (axis == 1)], 0, 0, columns
            else:
                continue
            own = entries[band, min(i, entries.shape[1] - 1), min(j, entries.shape[2] - 1)]
            if own.size == 1:
                shared = scale * own[0]
                for k in range(columns):
                    out[k] += shared * u[k]
            else:
                for count in range(stop - start):
                    at = np.uint64(start + count)
                    out[at] += scale * own[at] * u[np.uint64(start + count + shift)]


@kernel
def multiply_lines(
    step: int, values: Array, starts: IndexArray, stride: int, bands: Array, weight: Array, before: Array
) -> None:
    """Some whole lines of the flattened `values` ← (I − weight · A) times them. `bands` is (step, line, band, node)."""
    scale, entries = now(weight, step), now(bands, step)
    reach, size = entries.shape[1] // 2, before.size
    for line in range(starts.size):
        own = entries[min(line, len(entries) - 1)]
        for i in range(size):
            before[i] = values[np.uint64(starts[line] + i * stride)]
        for i in range(size):
            product = 0.0
            for j in range(max(i - reach, 0), min(i + reach + 1, size)):
                product += own[np.uint64(j - i + reach), i] * before[np.uint64(j)]
            values[np.uint64(starts[line] + i * stride)] -= scale * product
