"""One backward solve on one mesh."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from math import prod

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import NumericalError
from creditpde.pde.data import apply_events, events_by_index, terminal_values
from creditpde.pde.jumps.maps import Sweep, terms_of
from creditpde.pde.kernels.line import march
from creditpde.pde.mesh import Mesh
from creditpde.pde.operators.blocks import Block, Discretisation
from creditpde.pde.operators.general import at_step
from creditpde.pde.problem import AnyProblem
from creditpde.pde.schemes import Theta

Stepper = Callable[[int, int], None]


@dataclass(frozen=True, eq=False)
class Backward:
    """`values` are those at time zero, with a leading axis for the regimes of a `RegimeProblem`.

    With a history, `early[k]` and `late[k]` are the values at the two ends of step k. Across an event, `late[k]`
    differs from `early[k + 1]`.
    """

    values: Array
    early: Array
    late: Array


def roll_back(problem: AnyProblem, mesh: Mesh, history: bool = False) -> Backward:
    setup = Discretisation(problem, mesh.nodes, mesh.space_order)
    mesh.check_memory(2 * prod(setup.frame.shape) * history, "the history")
    kept = np.empty((mesh.steps * history, 2, *setup.frame.shape))
    values, events = terminal_values(setup), events_by_index(setup, mesh)
    apply_events(setup, events.get(mesh.steps, ()), values)
    for block in setup.blocks(mesh.times, backward=True):
        span = slice(block.first, block.first + block.sizes.size)
        arguments = (setup, block, mesh, values, kept[span])
        take_steps = _compiled_steps(*arguments) or _scheme_steps(*arguments)
        pauses = sorted({span.start, span.stop, *(index for index in events if span.start < index < span.stop)})
        for last, first in pairwise(reversed(pauses)):
            take_steps(first - span.start, last - span.start)
            if first in events:
                apply_events(setup, events[first], values)
    if not np.isfinite(values).all():
        raise NumericalError("the solution overflowed: the problem grows too fast, or the scheme is unstable on it")
    return Backward(*map(setup.for_users, (values, kept[:, 0], kept[:, 1])))


def _scheme_steps(setup: Discretisation, block: Block, mesh: Mesh, values: Array, kept: Array) -> Stepper:
    fixed, residual, sizes = setup.frame.fixed, setup.frame.array("residual"), block.sizes.tolist()
    late_edges, edge_changes = block.edge_values[:, 1], block.edge_values[:, 0] - block.edge_values[:, 1]

    def take_steps(first: int, last: int) -> None:
        for step in range(last - 1, first - 1, -1):
            operator, size = block.operator(step), sizes[step]
            if step == last - 1 or len(late_edges) > 1:
                values.put(fixed, at_step(late_edges, step))
            if len(kept):
                kept[step, 1] = values
            operator.add_terms(residual, values, size, size, 0.0)
            block.add_source(residual, step)
            residual.put(fixed, at_step(edge_changes, step))
            operator.advance(values, mesh.schemes[block.first + step].increment(operator, residual, size))
            if len(kept):
                kept[step, 0] = values

    return take_steps


def _compiled_steps(setup: Discretisation, block: Block, mesh: Mesh, values: Array, kept: Array) -> Stepper | None:
    """The same steps in one kernel, for a theta scheme on a tridiagonal 1D problem with exponential jumps."""
    terms, size = block.generators[0].terms, len(values)
    if len(mesh.nodes) > 1 or setup.generator is not None or type(mesh.scheme) is not Theta:
        return None
    parts = [(part, k) for k, jump in enumerate(terms.jumps) if jump.maps[0] for part in terms_of(jump.maps[0])]
    sweeps = [part for part, _ in parts if isinstance(part, Sweep)]
    if terms.bands[0].shape[1] > 3 or len(sweeps) < len(parts) or any(rate.shape[1] > 1 for rate in terms.intensities):
        return None
    rates = [rate.ravel() for rate in terms.intensities]
    source = block.sources[0] if block.sources[0] is not None else np.zeros((1, 1, 1))
    arguments = (
        values.reshape(size),
        block.sizes,
        np.where(mesh.damped[block.first : block.first + block.sizes.size], 1.0, mesh.scheme.theta),
        terms.bands[0].reshape(-1, 3, size),
        source[..., 0] + np.zeros(size),
        np.array([sweep.weights for sweep in sweeps]).reshape(-1, 4, size),
        np.array([sweep.direction for sweep in sweeps], np.intp),
        np.column_stack(np.broadcast_arrays(*(rates[k] for _, k in parts), sum(rates, np.zeros(1)))),
        setup.frame.fixed,
        block.edge_values,
        kept.reshape(-1, 2, size),
    )
    contiguous = [np.ascontiguousarray(argument) for argument in arguments]
    return lambda first, last: march(first, last, *contiguous)
