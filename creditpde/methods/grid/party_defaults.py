"""When, how and where a party defaults before the reference: what one forward solve finds.

By Green's formula, the adjustment for any trade on these names is then a sum of its losses against these masses.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.contracts.claims import Names
from creditpde.methods.events import DefaultEvents, InDefault, States
from creditpde.methods.generator import Barrier, Generator, middles_of
from creditpde.methods.grid.forward import ForwardSolve, StepHazards, solve_forward
from creditpde.methods.grid.remaining import ReferenceOnMesh
from creditpde.pde.problem import regimes_of

BARRIER_CAUSES = ("creeping", "own_jump", "common_jump")
INTENSITY_CAUSES = ("alone", "with_reference")


def party_defaults(
    generator: Generator,
    mesh: pde.Mesh,
    losses: dict[int, float],
    reference: ReferenceOnMesh,
    summed: Sequence[int] = (),
) -> tuple[list[DefaultEvents], ForwardSolve]:
    """For the parties in `losses`, which gives one less the stated recovery of each.

    The events' weights are summed over the reference's variables in `summed`, whose axes keep a length of one.
    """
    parties, hazards = tuple(losses), StepHazards(generator, mesh.times, mesh.nodes)
    struck = [(kind, party) for kind in generator.intensities for party in parties if party in kind.struck]
    own, count = reference.generator.variables, len(generator.variables)
    other_axes = tuple(k - count for k, variable in enumerate(generator.variables) if variable not in own)
    summed_axes = tuple(list(own).index(variable) - len(own) for variable in summed)
    at_once = np.zeros(mesh.steps)

    def read(steps: slice, masses: Array) -> list[Array]:
        """Each default's mass and its loss, by the reference's state alone."""
        readings = []
        for kind, party in struck:
            defaulting = masses * hazards.chance(kind, steps)
            loss = hazards.awaited(kind, {party: losses[party]}, at_once, steps).loss
            weights = defaulting.sum(axis=other_axes)
            readings += [weights, (defaulting * loss).sum(axis=other_axes) if np.ndim(loss) else weights * loss]
        return [each.sum(axis=summed_axes, keepdims=True) for each in readings] if summed else readings

    solved = solve_forward(generator, mesh, read if struck else None)
    events = [
        DefaultEvents(
            party=party,
            cause="with_reference" if 0 in kind.struck else "alone",
            times=reference.middles,
            weights=weights / _count_among(kind.struck, parties),
            loss_weights=loss_weights,
            states=reference.at_middles(),
            after=reference.at_middles(kind.struck),
            grid_axes=len(own),
        )
        for (kind, party), weights, loss_weights in zip(
            struck, solved.readings[::2], solved.readings[1::2], strict=True
        )
    ]
    for barrier in (barrier for barrier in generator.barriers if barrier.name in parties):
        events += _through_barrier(generator, mesh, solved.flux, barrier, reference)
    return events, solved


def _count_among(struck: Names, parties: Names) -> int:
    """Parties that default together share the ending of a contract that has no close-out."""
    return len(set(struck) & set(parties))


def _through_barrier(
    generator: Generator, mesh: pde.Mesh, flux: pde.Flux, barrier: Barrier, reference: ReferenceOnMesh
) -> Iterator[DefaultEvents]:
    """On a plane, whose other axis is the reference's. The masses are shared between the two ends of each step."""
    survival = generator.shift_survival(middles_of(mesh))[:, None, None] if generator.intensities else 1.0

    def events(cause: str, weights: Array, lost: Array, after: States, moves: Array | None = None) -> DefaultEvents:
        return DefaultEvents(
            party=barrier.name,
            cause=cause,
            times=reference.end_times,
            weights=survival * weights,
            loss_weights=survival * lost,
            states=reference.at_ends,
            after=after,
            moves=moves,
            grid_axes=1,
        )

    creeping = flux.creeping_weights(barrier.side)
    yield events("creeping", creeping, creeping * barrier.loss(np.zeros(1)), reference.at_ends)
    for index, jump in enumerate(regimes_of(generator.problem)[0].jumps):
        party_law, reference_law = jump.laws[barrier.axis], jump.laws[1 - barrier.axis]
        if party_law is None or party_law.overshoot(mesh.nodes[barrier.axis], 0) is None:
            continue
        weights, lost = (
            np.repeat(flux.jumping_from(barrier.side, index, weight)[:, None] / 2, 2, axis=1)
            for weight in (None, barrier.loss)
        )
        if reference_law is None:
            yield events("own_jump", weights, lost, reference.at_ends)
        else:
            for after, moves in _landings(reference_law, reference):
                yield events("common_jump", weights, lost, after, moves)


def _landings(law: pde.JumpLaw, reference: ReferenceOnMesh) -> Iterator[tuple[States, Array]]:
    """Where a jump takes the reference from each node: to another node, or past its barrier."""
    (nodes,) = reference.mesh.nodes
    yield reference.at_ends, law.inside(nodes, 2).apply(np.eye(nodes.size), 0)
    overshoot = law.overshoot(nodes, 0)
    for barrier in reference.generator.barriers if overshoot else ():
        assert overshoot is not None
        # Depths that lose the same count as one, so a fixed recovery needs only one column.
        losses, column = np.unique(barrier.loss(overshoot.depths), return_inverse=True)
        moves = overshoot.tails @ (overshoot.weights @ np.eye(losses.size)[column])
        yield InDefault(reference.end_times, losses, reference.discount), moves
