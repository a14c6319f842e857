"""The 2D kernels with their rows or columns shared among threads."""

import multiprocessing
import threading

import numba

from creditpde.arrays import Array
from creditpde.compiling import parallel_range, threaded_kernel
from creditpde.pde.kernels import plane, sweeps

# Below this a step is too short to repay waking the threads.
FEWEST_NODES = 200_000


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
    rows, columns = values.shape
    for part in parallel_range(parts):
        plane.solve_rows(int(rows * part // parts), int(rows * (part + 1) // parts), out, values, y_factors)
    for part in parallel_range(parts):
        left, right = int(columns * part // parts), int(columns * (part + 1) // parts)
        plane.eliminate_columns(0, rows, left, right, out, x_factors)
        plane.substitute_columns(left, right, out, x_factors)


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
