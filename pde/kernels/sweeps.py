"""Jump integrals J along one axis: as first-order recursions for exponential sizes, or from a list of entries.

Going along the nodes in `direction` = ±1 with a running state s, and the four rows of `weights` as (d, e, r, c):

    J u = d s + e u,    then    s ← r s + c u.
"""

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.compiling import kernel
from creditpde.pde.kernels.vectors import now


@kernel
def sweep_line(
    step: int, target: Array, values: Array, weights: Array, direction: int, weight: Array, keep: float
) -> None:
    """target ← keep · target + weight · J values."""
    scale, state = now(weight, step), 0.0
    for count in range(values.size):
        i = np.uint64(count if direction > 0 else values.size - 1 - count)
        u = values[i]
        target[i] = keep * target[i] + scale * (weights[0, i] * state + weights[1, i] * u)
        state = weights[2, i] * state + weights[3, i] * u


@kernel
def sweep_rows(step: int, first: int, last: int, out: Array, values: Array, weights: Array, direction: int) -> None:
    """out ← J values along each row, four at once. A short last block repeats its last row."""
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
def sweep_lanes(
    step: int,
    first: int,
    last: int,
    target: Array,
    one: Array,
    other: Array,
    weights: Array,
    direction: int,
    rates: Array,
    keep: float,
    states: Array,
) -> None:
    """target ← keep · target + J (a · one + b · other) + c · one + d · other, with `rates` as (a, b, c, d).

    J acts along the middle of three axes. `states` is work space, with a row of lanes for each bundle.
    """
    current, size, width = now(rates, step), target.shape[1], states.shape[1]
    one_moved, other_moved, one_unmoved, other_unmoved = current[0], current[1], current[2], current[3]
    bundles = -(-target.shape[2] // width)
    for bundle in range(first, last):
        outer, start = bundle // bundles, bundle % bundles * width
        state, lanes = states[bundle], min(width, target.shape[2] - start)
        for lane in range(lanes):
            state[lane] = 0.0
        for count in range(size):
            i = count if direction > 0 else size - 1 - count
            d, e, r, c = weights[0, i], weights[1, i], weights[2, i], weights[3, i]
            out, u, v = target[outer, i], one[outer, i], other[outer, i]
            for lane in range(lanes):
                at = np.uint64(start + lane)
                mixed, s = one_moved * u[at] + other_moved * v[at], state[lane]
                out[at] = keep * out[at] + d * s + e * mixed + one_unmoved * u[at] + other_unmoved * v[at]
                state[lane] = r * s + c * mixed


@kernel
def add_entries(step: int, target: Array, values: Array, places: IndexArray, entries: Array, weight: Array) -> None:
    """target += weight · J values along the middle of three axes. `places` has each entry's row, then its column."""
    scale = now(weight, step)
    for outer in range(len(target)):
        out, u = target[outer], values[outer]
        for k in range(entries.size):
            row, column, entry = np.uint64(places[0, k]), np.uint64(places[1, k]), scale * entries[k]
            if out.shape[1] == 1:
                out[row, 0] += entry * u[column, 0]
            else:
                for lane in range(out.shape[1]):
                    out[row, lane] += entry * u[column, lane]
