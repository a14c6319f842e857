"""Runs of forward steps in one call, since on a small grid a single step is too short to repay its calls.

Each step writes the mean mass over it, the mass that reached the barriers (as `roll_forward` reads it), and the mass
left. An array with one entry along its axis of steps holds for them all.
"""

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.compiling import inner_kernel, kernel
from creditpde.pde.kernels import plane, sweeps
from creditpde.pde.kernels.banded import factor_edges


@kernel
def craig_sneyd_steps(
    first: int,
    mass: Array,
    means: Array,
    edge_masses: Array,
    survival: Array,
    sizes: Array,
    thetas: Array,
    fixed: IndexArray,
    sides: IndexArray,
    stencil: tuple[Array, Array, Array, Array, int],
    jumps: tuple[Array, int, Array, int, Array],
) -> None:
    """Modified Craig–Sneyd steps with the transposed operator. A step whose theta is zero is a damped one."""
    x_bands, y_bands, x_cross, y_cross, slope = stencil
    rows, columns = mass.shape
    # A literal zero would have each kernel compiled a second time, for that value alone.
    top = rows - rows
    predicted, swept = np.empty((rows, columns)), np.empty((rows, columns))
    for count in range(len(means)):
        step, mean = first + count, means[count]
        x, y = x_bands[min(step, len(x_bands) - 1)], y_bands[min(step, len(y_bands) - 1)]
        cross, rates = x_cross[min(step, len(x_cross) - 1)], jumps[4][min(step, len(jumps[4]) - 1)]
        size, theta = sizes[step], thetas[step]
        implicit = theta * size if theta else size
        x_factors, y_factors = plane.factor_tridiagonal(x, implicit), plane.factor_tridiagonal(y, implicit)
        # The last stage adds the step's change to the mass; the one before it, if any, corrects the prediction.
        for stage in range(0 if theta else 1, 2):
            solved, target = (mean, mass) if stage else (predicted, mean)
            plane.eliminate(top, rows, solved, mean if stage and theta else mass, x_factors, y_factors)
            plane.substitute(top, rows, solved, x_factors)
            factor_edges(solved, x.reshape(3, rows, 1), y.reshape(3, 1, columns), implicit, sides)
            _take_edges(edge_masses[step, 0], solved, fixed)
            explicit, directional = (size, size) if stage else (size / 2, (0.5 - theta) * size)
            if not stage:
                _copy(mean, mass)
            plane.add_stencil(top, rows, target, solved, x, y, cross, y_cross, slope, 1.0, directional, explicit)
            if rates[0] or rates[1] or rates[2]:
                own_x, own_y, common = explicit * rates[0], explicit * rates[1], explicit * rates[2]
                sweeps.sweep_rows(top, rows, swept, solved, jumps[2], jumps[3])
                sweeps.add_jumps(top, columns, target, solved, swept, jumps[0], jumps[1], own_x, own_y, common)
        _take_edges(edge_masses[step, 1], mass, fixed)
        survival[step] = _total(mass)


@inner_kernel
def _copy(out: Array, values: Array) -> None:
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            out[i, j] = values[i, j]


@inner_kernel
def _take_edges(out: Array, values: Array, fixed: IndexArray) -> None:
    flat = values.reshape(values.size)
    for k in range(fixed.size):
        out[k] = flat[fixed[k]]
    for k in range(fixed.size):
        flat[fixed[k]] = 0.0


@inner_kernel
def _total(values: Array) -> float:
    """By columns first, which vectorises without reordering any sum."""
    by_column = np.zeros(values.shape[1])
    for i in range(len(values)):
        for j in range(by_column.size):
            by_column[j] += values[i, j]
    total = 0.0
    for j in range(by_column.size):
        total += by_column[j]
    return total
