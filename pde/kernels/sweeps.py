"""Exponential jump integrals as first-order recursions.

Going along the nodes in `direction` = ±1 with a running state s, and the four rows of `weights` as (d, e, r, c):

    result = d s + e u,    then    s ← r s + c u.
"""

import numpy as np

from creditpde.arrays import Array
from creditpde.compiling import kernel


@kernel
def sweep_columns(out: Array, values: Array, weights: Array, direction: int) -> None:
    rows, columns = values.shape
    state = np.zeros(columns)
    for count in range(rows):
        i = count if direction > 0 else rows - 1 - count
        d, e, r, c = weights[0, i], weights[1, i], weights[2, i], weights[3, i]
        for j in range(columns):
            u, s = values[i, j], state[j]
            out[i, j], state[j] = d * s + e * u, r * s + c * u


@kernel
def sweep_rows(first: int, last: int, out: Array, values: Array, weights: Array, direction: int) -> None:
    columns = values.shape[1]
    for i in range(first, last, 4):
        i1, i2, i3 = min(i + 1, last - 1), min(i + 2, last - 1), min(i + 3, last - 1)
        u0, u1, u2, u3 = values[i], values[i1], values[i2], values[i3]
        v0, v1, v2, v3 = out[i], out[i1], out[i2], out[i3]
        s0 = s1 = s2 = s3 = 0.0
        for count in range(columns):
            j = np.uint64(count if direction > 0 else columns - 1 - count)
            d, e, r, c = weights[0, j], weights[1, j], weights[2, j], weights[3, j]
            a0, a1, a2, a3 = u0[j], u1[j], u2[j], u3[j]
            v0[j], v1[j], v2[j], v3[j] = d * s0 + e * a0, d * s1 + e * a1, d * s2 + e * a2, d * s3 + e * a3
            s0, s1, s2, s3 = r * s0 + c * a0, r * s1 + c * a1, r * s2 + c * a2, r * s3 + c * a3


@kernel
def add_jumps(
    first: int,
    last: int,
    target: Array,
    values: Array,
    swept: Array,
    weights: Array,
    direction: int,
    own_x: float,
    own_y: float,
    common: float,
) -> None:
    """target += own_x (Jₓ − 1) u + own_y (Jᵧ − 1) u + common (JₓJᵧ − 1) u on some columns, given `swept` = Jᵧ u."""
    rows = values.shape[0]
    state = np.zeros(last - first)
    outflow = own_x + own_y + common
    for count in range(rows):
        i = count if direction > 0 else rows - 1 - count
        d, e, r, c = weights[0, i], weights[1, i], weights[2, i], weights[3, i]
        out, u, v = target[i, first:last], values[i, first:last], swept[i, first:last]
        for j in range(state.size):
            mixed, s = own_x * u[j] + common * v[j], state[j]
            out[j] += d * s + e * mixed + own_y * v[j] - outflow * u[j]
            state[j] = r * s + c * mixed
