"""A problem's terminal values and events on a mesh."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from creditpde.arrays import Array
from creditpde.grids.smoothing import smoothing_rule
from creditpde.pde.coefficients import Function, call, open_mesh
from creditpde.pde.mesh import Mesh
from creditpde.pde.operators.blocks import Discretisation
from creditpde.pde.problem import Event, Problem

_SAMPLES_AT_ONCE = 2**20


def terminal_values(setup: Discretisation) -> Array:
    nodes = setup.nodes_at(setup.regimes[0].maturity)
    return np.array([_terminal(regime, nodes) for regime in setup.regimes]).reshape(setup.frame.shape)


def events_by_index(setup: Discretisation, mesh: Mesh) -> dict[int, list[tuple[int, Event]]]:
    """Each event with its regime, by its place in `mesh.times`."""
    placed = defaultdict(list)
    for regime, problem in enumerate(setup.regimes):
        for event, index in zip(problem.events, mesh.index([e.time for e in problem.events]).tolist(), strict=True):
            placed[index].append((regime, event))
    return dict(placed)


def apply_events(setup: Discretisation, events: Sequence[tuple[int, Event]], values: Array) -> None:
    """In place, and not on the barriers."""
    on_barriers = values.take(setup.frame.fixed)
    for regime, event in events:
        own, nodes = setup.for_users(setup.by_regime(values)[regime]), setup.nodes_at(event.time)
        if event.update is not None:
            own[...] = call(event.update, "update", (own.copy(), *open_mesh(nodes)), own.shape)
        own += _sample(event.cash, "cash", nodes) if callable(event.cash) else event.cash
    values.put(setup.frame.fixed, on_barriers)


def _terminal(problem: Problem, nodes: Sequence[Array]) -> Array:
    if not callable(problem.terminal):
        return np.full([line.size for line in nodes], float(problem.terminal))
    if not (problem.smooth_terminal or any(len(axis.kinks) for axis in problem.axes)):
        return _sample(problem.terminal, "terminal", nodes)
    (x, x_rule), *rest = (
        smoothing_rule(line, axis.kinks, problem.smooth_terminal)
        for line, axis in zip(nodes, problem.axes, strict=True)
    )
    if not rest:
        return np.asarray(x_rule @ _sample(problem.terminal, "terminal", [x]))
    y, y_rule = rest[0]
    strips = np.array_split(x, 1 + x.size * y.size // _SAMPLES_AT_ONCE)
    return np.asarray(
        x_rule @ np.vstack([_sample(problem.terminal, "terminal", [part, y]) @ y_rule.T for part in strips])
    )


def _sample(function: Function, name: str, nodes: Sequence[Array]) -> Array:
    shape = tuple(line.size for line in nodes)
    return np.broadcast_to(call(function, name, open_mesh(nodes), shape), shape)
