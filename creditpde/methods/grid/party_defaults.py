"""When, how and where a party defaults before the reference: what one forward solve finds.

By Green's formula, the adjustment for any trade on these names is then a sum of its losses against these masses.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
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
    share_ties: bool = False,
) -> tuple[list[DefaultEvents], ForwardSolve]:
    """For the parties in `losses`, which gives one less the stated recovery of each.

    The events' weights are summed over the reference's variables in `summed`, whose axes keep a length of one.
    With `share_ties`, parties that default together share the weight, as a contract with no close-out needs.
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
            weights=weights / len({*kind.struck} & {*parties}) if share_ties else weights,
            loss_weights=loss_weights,
            states=reference.at_middles(),
            after=reference.at_middles(kind.struck),
            grid_axes=len(own),
        )
        for (kind, party), weights, loss_weights in zip(
            struck, solved.readings[::2], solved.readings[1::2], strict=True
        )
    ]
    barriers = [barrier for barrier in generator.barriers if barrier.name in parties]
    for barrier in barriers:
        others = [other for other in barriers if share_ties and other is not barrier]
        events += _through_barrier(generator, mesh, solved.flux, barrier, others, reference)
    return events, solved


def _through_barrier(
    generator: Generator,
    mesh: pde.Mesh,
    flux: pde.Flux,
    barrier: Barrier,
    others: Sequence[Barrier],
    reference: ReferenceOnMesh,
) -> Iterator[DefaultEvents]:
    """For a reference with one axis. A jump that also passes one of the `others` has half its weight.

    The masses are shared between the two ends of each step. A jump counts as common only if it moves the reference.
    """
    (variable,) = reference.generator.variables
    own = list(generator.variables).index(variable)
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

    def by_reference(masses: Array, *passed: Barrier) -> Array:
        """From masses whose last axes are those of the grid, less the `passed` barriers' own."""
        left = [axis for axis in range(len(mesh.nodes)) if all(axis != each.axis for each in passed)]
        return np.asarray(masses.sum(axis=tuple(k - len(left) for k, axis in enumerate(left) if axis != own)))

    def jumping(index: int) -> Array:
        """The weights and the loss weights."""
        weights, lost = (
            by_reference(flux.jumping_from(barrier.side, index, weight), barrier) for weight in (None, barrier.loss)
        )
        for other in others:
            together = flux.jumping_past({barrier.side: None, other.side: None}, index, landed=False)
            weights -= by_reference(together, barrier, other) / 2
        return np.repeat(np.array([weights, lost])[:, :, None] / 2, 2, axis=2)

    creeping = by_reference(flux.creeping_weights(barrier.side), barrier)
    yield events("creeping", creeping, creeping * barrier.loss(np.zeros(1)), reference.at_ends)
    by_reference_law: defaultdict[pde.JumpLaw | None, list[Array]] = defaultdict(list)
    for index, jump in enumerate(regimes_of(generator.problem)[0].jumps):
        if (law := jump.laws[barrier.axis]) is not None and law.overshoot(mesh.nodes[barrier.axis], 0) is not None:
            by_reference_law[jump.laws[own]].append(jumping(index))
    for reference_law, parts in by_reference_law.items():
        weights, lost = np.sum(parts, axis=0)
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
