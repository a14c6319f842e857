"""Band storage on a grid. The last three axes are (band, x, y), with length one where nothing varies."""

from typing import TYPE_CHECKING

import numpy as np

from creditpde.arrays import Array
from creditpde.pde.kernels.banded import add_banded

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def along(axis: int, line_bands: Array) -> Array:
    """A line's (band, node) array in the grid's layout."""
    return line_bands[:, :, None] if axis == 0 else line_bands[:, None, :]


def trim(bands: Array) -> Array:
    """Drop the outer bands that are zero."""
    while bands.shape[-3] > 3 and not (bands[..., 0, :, :].any() or bands[..., -1, :, :].any()):
        bands = bands[..., 1:-1, :, :]
    return np.ascontiguousarray(bands)


def transpose(bands: Array, axis: int) -> Array:
    reach = bands.shape[-3] // 2
    # Whatever rolls round an end is a weight on a node outside the grid, and so is zero.
    return np.stack([np.roll(bands[..., reach - k, :, :], -k, axis - 2) for k in range(-reach, reach + 1)], axis=-3)


def add_product(target: Array, bands: Array, values: Array, weight: float, axis: int) -> None:
    if values.shape[1] == 1:
        # A 1D problem is a column, and the kernel vectorises along rows.
        add_banded(target.reshape(1, -1), bands.reshape(len(bands), 1, -1), values.reshape(1, -1), weight, 1)
    else:
        add_banded(target, bands, values, weight, axis)


def to_sparse(bands: Array, axis: int, shape: tuple[int, ...]) -> "csr_array":
    from scipy.sparse import diags_array

    size, stride, reach = shape[0] * shape[1], shape[1] if axis == 0 else 1, len(bands) // 2
    offsets = [stride * k for k in range(-reach, reach + 1)]
    rows = np.broadcast_to(bands, (len(bands), *shape)).reshape(len(bands), size)
    diagonals = [row[max(-offset, 0) : size - max(offset, 0)] for row, offset in zip(rows, offsets, strict=True)]
    return diags_array(diagonals, offsets=offsets, shape=(size, size)).tocsr()
