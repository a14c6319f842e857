"""One forward (Fokker–Planck) solve on one mesh: the exact transpose of the backward one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.errors import InputError, NumericalError
from creditpde.grids.interpolation import interpolation_weights
from creditpde.pde.data import apply_events, events_by_index, terminal_values
from creditpde.pde.flux import Flux, JumpRecorder, during
from creditpde.pde.forward_steps import Run, forward_stepper
from creditpde.pde.mesh import Mesh
from creditpde.pde.operators.blocks import Block, Discretisation
from creditpde.pde.problem import AnyProblem

# The mean masses of a run of steps stay in the cache until they are summed.
_RUN_NODES = 2**15


@dataclass(frozen=True, eq=False)
class Forward:
    """`survival` is the mass left at each of the mesh's times, after killing and the barriers.

    `masses` has the mass on each node at each of the times asked to be kept. `value` is the backward solution at the
    start, by Green's formula.
    """

    survival: Array
    masses: Array
    flux: Flux
    value: float


def roll_forward(
    problem: AnyProblem,
    mesh: Mesh,
    start: ArrayLike,
    regime: int = 0,
    keep: ArrayLike = (),
    visit: Callable[[int, Array], None] | None = None,
) -> Forward:
    """From a unit mass at the point `start`, in `regime`. `visit(index, masses)` sees every time, without a copy."""
    setup = Discretisation(problem, mesh.nodes, mesh.space_order, transposed=True)
    mass = _point_mass(setup, mesh.nodes, start, regime)
    flux, events = Flux(setup, mesh.steps), events_by_index(setup, mesh)
    if any(event.update is not None for placed in events.values() for _, event in placed):
        raise InputError("events: an update need not be linear, so it has no forward solve; only cash does")
    wanted = mesh.index(np.atleast_1d(keep)).tolist()
    survival, kept = np.full(mesh.steps + 1, mass.sum()), dict.fromkeys(wanted, mass)
    means = np.empty((1 if visit else min(max(_RUN_NODES // mass.size, 1), mesh.steps), *mass.shape))

    def arrive(index: int) -> float:
        """Show the mass at a time to whoever asked, and return the value of the cash paid on it then."""
        if visit is not None:
            visit(index, setup.for_users(mass))
        if index in kept:
            kept[index] = mass.copy()
        if index not in events:
            return 0.0
        cash = np.zeros_like(mass)
        apply_events(setup, events[index], cash)
        return float(np.vdot(cash, mass))

    value = arrive(0)
    for block in setup.blocks(mesh.times):
        recorder, span = JumpRecorder(block), slice(block.first, block.first + block.sizes.size)
        edge_masses = flux.edge_masses[span]
        take_steps = forward_stepper(Run(setup, block, mesh, mass, edge_masses, survival[1:][span]))
        pauses = [index - span.start for index in (*events, *kept) if span.start < index < span.stop]
        for first, last in pairwise(sorted({*range(0, block.sizes.size, len(means)), *pauses, block.sizes.size})):
            take_steps(first, means[: last - first])
            by_regime = means[: last - first].reshape(last - first, -1, *mass.shape[-2:])
            recorder.record(slice(first, last), by_regime)
            value += _collected(block, slice(first, last), by_regime) + arrive(span.start + last)
        edge_masses[:, 1] -= edge_masses[:, 0]
        edge_masses *= np.tile(setup.spaces[0].edges.share, len(setup.regimes))
        value += float((edge_masses * block.edge_values).sum())
        flux.file(recorder)
    if not np.isfinite(survival[-1]):
        raise NumericalError("the density overflowed: the problem grows too fast, or the scheme is unstable on it")
    masses = np.array([kept[index] for index in wanted]).reshape(-1, *mass.shape)
    return Forward(survival, setup.for_users(masses), flux, value + float(np.vdot(terminal_values(setup), mass)))


def _collected(block: Block, steps: slice, means: Array) -> float:
    """What the sources pay on the mean masses of some steps."""
    paid = (means[:, k] * during(source, steps) for k, source in enumerate(block.sources) if source is not None)
    return float(sum(amounts.sum(axis=(1, 2)) @ block.sizes[steps] for amounts in paid))


def checked_points(points: ArrayLike, nodes: Sequence[Array], name: str) -> list[Array]:
    """The coordinates of points on the grid. In 2D a point is a pair, along the last axis."""
    values = np.asarray(points, dtype=float)
    if len(nodes) == 2 and values.shape[-1:] != (2,):
        raise InputError(f"{name} = {points!r:.60}: in 2D a point is a pair (x, y)")
    coordinates = [values] if len(nodes) == 1 else [values[..., 0], values[..., 1]]
    for line, coordinate in zip(nodes, coordinates, strict=True):
        slack = 1e-12 * (line[-1] - line[0])
        if not np.all((coordinate >= line[0] - slack) & (coordinate <= line[-1] + slack)):
            raise InputError(f"{name} = {points!r:.60}: it should lie on the grid, from {line[0]:g} to {line[-1]:g}")
    return coordinates


def _point_mass(setup: Discretisation, nodes: Sequence[Array], start: ArrayLike, regime: int) -> Array:
    """The weights with which a backward solve is read at that point."""
    coordinates = checked_points(start, nodes, "start")
    if coordinates[0].size != 1 or regime not in range(len(setup.regimes)):
        raise InputError(f"start should be one point, and regime = {regime!r} one of the problem's, counted from 0")
    lines = [np.zeros(size) if k < len(nodes) else np.ones(1) for k, size in enumerate(setup.spaces[0].shape)]
    for line, axis_nodes, coordinate in zip(lines, nodes, coordinates, strict=False):
        line.put(*interpolation_weights(axis_nodes, coordinate))
    mass = np.zeros(setup.frame.shape)
    setup.by_regime(mass)[regime] = np.outer(lines[0], lines[1])
    return mass
