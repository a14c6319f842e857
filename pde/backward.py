"""One backward solve on one mesh."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import NumericalError
from creditpde.pde.data import apply_events, events_by_index, terminal_values
from creditpde.pde.mesh import Mesh
from creditpde.pde.operators.blocks import EARLY, LATE, Discretisation
from creditpde.pde.problem import AnyProblem
from creditpde.pde.stationary import stationary_values
from creditpde.pde.stepping import backward_step


@dataclass(frozen=True, eq=False)
class Backward:
    """What `roll_back` returns.

    Attributes:
        values: u at time zero, with a leading axis for the regimes of a `RegimeProblem`.
        early: With a history, u at the start of each step.
        late: With a history, u at the end of each step. Across an event, `late[k]` differs from `early[k + 1]`.
    """

    values: Array
    early: Array
    late: Array


def roll_back(problem: AnyProblem, mesh: Mesh, history: bool = False) -> Backward:
    """One backward solve on one mesh, with no error estimate.

    Args:
        problem: A `Problem` or a `RegimeProblem`.
        mesh: As `refine` hands to its `measure`.
        history: Whether to keep the values at both ends of every step, beside those at time zero.
    """
    if mesh.stationary:
        values = stationary_values(problem, mesh.nodes, mesh.space_order)
        return Backward(values, values[None][: int(history)], values[None][: int(history)])
    values, kept = _rolled_back(problem, mesh, 2 * history)
    kept = kept.reshape(mesh.steps * history, 2, *values.shape)
    return Backward(values, kept[:, EARLY], kept[:, LATE])


def roll_back_with_means(problem: AnyProblem, mesh: Mesh) -> tuple[Array, Array]:
    """The values at time zero, and their mean over each step as (step, regime, *grid)."""
    values, kept = _rolled_back(problem, mesh, 1)
    return values, kept.reshape(mesh.steps, -1, *mesh.shape)


def _rolled_back(problem: AnyProblem, mesh: Mesh, kept_a_step: int) -> tuple[Array, Array]:
    setup = Discretisation(problem, mesh.nodes, mesh.space_order)
    values, events = terminal_values(setup), events_by_index(setup, mesh)
    mesh.check_memory(kept_a_step * values.size, "the history")
    kept = np.empty((mesh.steps, kept_a_step, values.size))
    apply_events(setup, events.get(mesh.steps, ()), values)
    for block in setup.blocks(mesh.times, backward=True):
        span, step = block.span, backward_step(block, mesh, values, kept[block.span] if kept_a_step else None)
        pauses = sorted({span.start, span.stop, *(index for index in events if span.start < index < span.stop)})
        for last, first in pairwise(reversed(pauses)):
            step.run(range(first - span.start, last - span.start)[::-1])
            if first in events:
                apply_events(setup, events[first], values)
    if not np.isfinite(values).all():
        raise NumericalError("the solution overflowed: the problem grows too fast, or the scheme is unstable on it")
    return values, kept.reshape(mesh.steps, kept_a_step, *values.shape)
