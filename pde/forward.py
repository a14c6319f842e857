"""One forward (Fokker–Planck) solve on one mesh: the exact transpose of the backward one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.errors import InputError, NumericalError
from creditpde.grids.interpolation import interpolation_weights
from creditpde.pde.data import apply_events, events_by_index, terminal_values
from creditpde.pde.flux import Flux, JumpRecorder
from creditpde.pde.mesh import Mesh
from creditpde.pde.operators.blocks import Discretisation
from creditpde.pde.operators.general import at_step
from creditpde.pde.problem import AnyProblem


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
    fixed, occupation = setup.frame.fixed, setup.frame.array("occupation")
    share = np.tile(setup.spaces[0].edges.share, len(setup.regimes))
    mass = _point_mass(setup, mesh.nodes, start, regime)
    flux, events = Flux(setup, mesh.steps), events_by_index(setup, mesh)
    if any(event.update is not None for placed in events.values() for _, event in placed):
        raise InputError("events: an update need not be linear, so it has no forward solve; only cash does")
    wanted = mesh.index(np.atleast_1d(keep)).tolist()
    survival, kept, value = np.empty(mesh.steps + 1), dict.fromkeys(wanted, mass), 0.0

    def arrive(index: int) -> float:
        """Note the mass at a time, and return the value of the cash paid on it then."""
        survival[index] = mass.sum()
        if visit is not None:
            visit(index, setup.for_users(mass))
        if index in kept:
            kept[index] = mass.copy()
        if index not in events:
            return 0.0
        cash = np.zeros_like(mass)
        apply_events(setup, events[index], cash)
        return float(np.vdot(cash, mass))

    value += arrive(0)
    for block in setup.blocks(mesh.times):
        recorder, span = JumpRecorder(block), slice(block.first, block.first + block.sizes.size)
        sources = [(k, source) for k, source in enumerate(block.sources) if source is not None]
        edge_masses = flux.edge_masses[span]
        for step, size in enumerate(block.sizes.tolist()):
            operator = block.operator(step)
            np.copyto(occupation, mass)
            # The transposed increment is the mean mass on each node over the step.
            mean = mesh.schemes[block.first + step].increment(operator, occupation, size)
            edge_masses[step, 0] = mean.take(fixed)
            mean.put(fixed, 0.0)
            operator.add_terms(mass, mean, size, size, 1.0)
            edge_masses[step, 1] = mass.take(fixed)
            mass.put(fixed, 0.0)
            recorder.record(step, setup.by_regime(mean))
            for k, source in sources:
                value += size * float((setup.by_regime(mean)[k] * at_step(source, step)).sum())
            value += arrive(block.first + step + 1)
        edge_masses[:, 1] -= edge_masses[:, 0]
        edge_masses *= share
        value += float((edge_masses * block.edge_values).sum())
        flux.file(recorder)
    if not np.isfinite(survival[-1]):
        raise NumericalError("the density overflowed: the problem grows too fast, or the scheme is unstable on it")
    masses = np.array([kept[index] for index in wanted]).reshape(-1, *mass.shape)
    return Forward(survival, setup.for_users(masses), flux, value + float(np.vdot(terminal_values(setup), mass)))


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
