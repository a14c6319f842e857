"""The 2D kernels with their rows or columns shared among threads."""

import multiprocessing
import threading

import numba
import numpy as np

from creditpde.arrays import Array
from creditpde.compiling import inner_kernel, parallel_range, threaded_kernel
from creditpde.pde.kernels import plane, sweeps

# Below this a step is too short to repay waking the threads.
FEWEST_NODES = 200_000
_NEGLIGIBLE = 1e-17


def thread_count(nodes: int) -> int:
    """Workers of a pool stay serial: the pool has the cores, and Numba's threads are unsafe in forks and threads."""
    if nodes < FEWEST_NODES or threading.current_thread() is not threading.main_thread():
        return 1
    return 1 if multiprocessing.parent_process() else min(int(numba.get_num_threads()), 2 * nodes // FEWEST_NODES)


@threaded_kernel
def add_stencil(
    parts: int,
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
    rows = len(values)
    for part in parallel_range(parts):
        first, last = rows * part // parts, rows * (part + 1) // parts
        plane.add_stencil(
            int(first), int(last), target, values, x_bands, y_bands, x_cross, y_cross, slope, keep, directional, mixed
        )


@threaded_kernel
def solve(parts: int, out: Array, values: Array, x_factors: Array, y_factors: Array) -> None:
    """Each thread keeps to its own rows, and so to its own cache. What flows in from the others is added afterwards."""
    rows = len(values)
    for part in parallel_range(parts):
        plane.eliminate(int(rows * part // parts), int(rows * (part + 1) // parts), out, values, x_factors, y_factors)
    inflows = _inflows(parts, out, x_factors[0], 1)
    for part in parallel_range(parts):
        first, last = int(rows * part // parts), int(rows * (part + 1) // parts)
        _add_inflow(first, last, out, x_factors[0], inflows[part], 1)
        plane.substitute(first, last, out, x_factors)
    inflows = _inflows(parts, out, x_factors[2], -1)
    for part in parallel_range(parts):
        _add_inflow(int(rows * part // parts), int(rows * (part + 1) // parts), out, x_factors[2], inflows[part], -1)


@inner_kernel
def _inflows(parts: int, values: Array, multipliers: Array, direction: int) -> Array:
    """For each part, the true row just before it in the recursion row ← row − multiplier · the one before."""
    rows, columns = values.shape
    inflows = np.zeros((parts, columns))
    for count in range(parts - 1):
        part = count if direction > 0 else parts - 1 - count
        first, last, gain = rows * part // parts, rows * (part + 1) // parts, 1.0
        for i in range(first, last):
            gain *= -multipliers[i]
        for j in range(columns):
            inflows[part + direction, j] = values[last - 1 if direction > 0 else first, j] + gain * inflows[part, j]
    return inflows


@inner_kernel
def _add_inflow(first: int, last: int, values: Array, multipliers: Array, inflow: Array, direction: int) -> None:
    gain = 1.0
    for count in range(last - first):
        i = first + count if direction > 0 else last - 1 - count
        gain *= -multipliers[i]
        if abs(gain) < _NEGLIGIBLE:
            break
        for j in range(inflow.size):
            values[i, j] += gain * inflow[j]


@threaded_kernel
def add_jumps(
    parts: int,
    target: Array,
    values: Array,
    swept: Array,
    x_weights: Array,
    y_weights: Array,
    x_direction: int,
    y_direction: int,
    own_x: float,
    own_y: float,
    common: float,
) -> None:
    rows, columns = values.shape
    for part in parallel_range(parts):
        first, last = int(rows * part // parts), int(rows * (part + 1) // parts)
        sweeps.sweep_rows(first, last, swept, values, y_weights, y_direction)
    for part in parallel_range(parts):
        left, right = int(columns * part // parts), int(columns * (part + 1) // parts)
        sweeps.add_jumps(left, right, target, values, swept, x_weights, x_direction, own_x, own_y, common)


@threaded_kernel
def add(parts: int, target: Array, values: Array) -> None:
    rows, columns = values.shape
    for part in parallel_range(parts):
        for i in range(int(rows * part // parts), int(rows * (part + 1) // parts)):
            for j in range(columns):
                target[i, j] += values[i, j]
