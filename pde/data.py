"""A problem's terminal values and events on a mesh."""

from collections import defaultdict
from collections.abc import Sequence
from math import prod

import numpy as np

from creditpde.arrays import Array
from creditpde.grids.smoothing import smoothing_rule
from creditpde.pde.coefficients import Function, call, open_mesh
from creditpde.pde.jumps.maps import Matrix, apply_to_stack
from creditpde.pde.mesh import Mesh
from creditpde.pde.operators.blocks import Discretisation, obstacle_values
from creditpde.pde.problem import Event, Problem

# Keeps each temporary of a user's function to 8 MB.
_SAMPLES_AT_ONCE = 2**20


def terminal_values(setup: Discretisation) -> Array:
    nodes = setup.nodes_at(setup.regimes[0].maturity)
    values = np.empty(setup.frame.user_shape)
    for own, regime in zip(setup.frame.by_regime(values), setup.regimes, strict=True):
        own[...] = _terminal(regime, nodes)
    return values


def events_by_index(setup: Discretisation, mesh: Mesh) -> dict[int, list[tuple[int, Event]]]:
    """Each event with its regime, by its place in `mesh.times`."""
    placed = defaultdict(list)
    for regime, problem in ((k, each) for k, each in enumerate(setup.regimes) if each.events):
        for event, index in zip(problem.events, mesh.index([e.time for e in problem.events]).tolist(), strict=True):
            placed[index].append((regime, event))
    return dict(placed)


def apply_events(setup: Discretisation, events: Sequence[tuple[int, Event]], values: Array) -> None:
    """In place, and not on the barriers."""
    on_barriers = values.take(setup.frame.fixed)
    for regime, event in events:
        own, nodes = setup.frame.by_regime(values)[regime], setup.nodes_at(event.time)
        if event.update is not None:
            own[...] = call(event.update, "update", (own.copy(), *open_mesh(nodes)), own.shape)
        own += _sample(event.cash, "cash", nodes) if callable(event.cash) else event.cash
        if setup.regimes[regime].obstacle is not None:
            np.maximum(own, obstacle_values(setup.regimes[regime], np.array([event.time]), nodes)[0], out=own)
    values.put(setup.frame.fixed, on_barriers)


def _terminal(problem: Problem, nodes: Sequence[Array]) -> Array:
    def sample(points: Sequence[Array]) -> Array:
        values = (
            _sample(problem.terminal, "terminal", points)
            if callable(problem.terminal)
            else np.array(problem.terminal, float)
        )
        if problem.obstacle is None:
            return values
        return np.asarray(np.maximum(values, obstacle_values(problem, np.array([problem.maturity], float), points)[0]))

    constant = not callable(problem.terminal) and problem.obstacle is None
    if constant or not (problem.smooth_terminal or any(len(axis.kinks) for axis in problem.axes)):
        return sample(nodes)
    rules = [
        smoothing_rule(line, axis.kinks, problem.smooth_terminal)
        for line, axis in zip(nodes, problem.axes, strict=True)
    ]
    (x, x_rule), rest = rules[0], [points for points, _ in rules[1:]]
    strips = []
    for strip in np.array_split(x, min(1 + x.size * prod(map(len, rest)) // _SAMPLES_AT_ONCE, x.size)):
        values = sample([strip, *rest])
        for axis, (_, rule) in enumerate(rules[1:], 1):
            values = apply_to_stack(Matrix(rule), values, axis)
        strips.append(values)
    return apply_to_stack(Matrix(x_rule), np.concatenate(strips), 0)


def _sample(function: Function, name: str, nodes: Sequence[Array]) -> Array:
    shape = tuple(line.size for line in nodes)
    return np.broadcast_to(call(function, name, open_mesh(nodes), shape), shape)
