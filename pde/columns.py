"""Many backward solves in one: 1D claims that share a generator, and differ in what they pay and when they end."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.errors import InputError, NumericalError
from creditpde.grids.time_grid import SAME_TIME
from creditpde.pde.jumps.maps import Sweep
from creditpde.pde.kernels.columns import march_columns
from creditpde.pde.mesh import Mesh
from creditpde.pde.operators.blocks import Discretisation
from creditpde.pde.operators.terms import Terms
from creditpde.pde.problem import Problem


@dataclass(frozen=True, eq=False)
class Columns:
    """The claims run along the last axis of each array, the latest of the `maturities` first.

    `barrier` is paid on reaching the lower barrier at each of the `payment_times`, and that times `beyond(depths)` on
    jumping past it. Until then `running` is paid at a rate for each step, and `cash` at each of the mesh's times.
    """

    maturities: Array
    barrier: Array
    beyond: Callable[[Array], Array]
    running: Array
    cash: Array


def payment_times(mesh: Mesh) -> Array:
    """For each step, a time just after its start, its middle, and a time just before its end."""
    starts, ends = mesh.times[:-1], mesh.times[1:]
    inset = np.minimum(10 * SAME_TIME * ends[-1], (ends - starts) / 1000)
    return np.column_stack([starts + inset, (starts + ends) / 2, ends - inset])


def roll_back_columns(problem: Problem, mesh: Mesh, columns: Columns) -> Array:
    """The histories, shaped (column, step, early or late, node), and zero after a column's maturity.

    `problem` gives only the generator. The scheme is TR-BDF2, whatever the mesh's: a column's rough start may lie
    anywhere in time, where the mesh has no damped steps for it.
    """
    count, size = columns.maturities.size, mesh.shape[0]
    mesh.check_memory(2 * count * size, "the history")
    if np.any(np.diff(columns.maturities) > 0):
        raise InputError("maturities should be in order, the latest first")
    live = (mesh.index(columns.maturities) > np.arange(mesh.steps)[:, None]).sum(axis=1)
    barrier, running, cash = map(np.ascontiguousarray, (columns.barrier, columns.running, columns.cash))
    payments = (live, barrier, running, cash)
    values, history = np.zeros((size, count)), np.zeros((count, mesh.steps, 2, size))
    for block in Discretisation(problem, mesh.nodes, mesh.space_order).blocks(mesh.times, backward=True):
        terms = block.terms[0]
        _check(terms)
        rates = np.empty((block.sizes.size, len(terms.jumps)))
        for k, intensity in enumerate(terms.intensities):
            rates[:, k] = intensity.ravel()
        bands, landing = terms.directions[0].bands, _landing(terms, columns)
        march_columns(values, history, block.first, block.sizes, bands, rates, _jumps(terms), landing, payments)
    if not np.isfinite(values).all():
        raise NumericalError("the solution overflowed: the problem grows too fast")
    return history


def _check(terms: Terms) -> None:
    line = terms.frame.dimensions == 1 and terms.directions[0].reach == 1 and terms.frame.fixed.tolist() == [0]
    if not line or any(intensity.shape[1] > 1 for intensity in terms.intensities):
        raise InputError("columns need one axis, three-point stencils, a lower barrier only, and even intensities")


def _jumps(terms: Terms) -> tuple[Array, IndexArray, Array]:
    count, size = len(terms.jumps), terms.frame.shape[0]
    sweeps, directions, matrices = np.zeros((count, 4, size)), np.zeros(count, np.intp), np.zeros((count, size, size))
    for k, (line_map,) in enumerate(jump.maps for jump in terms.jumps):
        if isinstance(line_map, Sweep):
            sweeps[k], directions[k] = line_map.weights, line_map.direction
        elif line_map is not None:
            matrices[k] = line_map.apply(np.eye(size), 0)
    return sweeps, directions, matrices


def _landing(terms: Terms, columns: Columns) -> Array:
    landing = np.zeros((len(terms.jumps), terms.frame.shape[0], columns.maturities.size))
    for k, jump in enumerate(terms.jumps):
        for past in (way.overshoot for way in jump.exits if way.end == 0):
            landing[k] = past.tails @ (past.weights @ columns.beyond(past.depths))
    return landing
