"""The mass that a forward solve loses through its barriers."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.pde.boundaries import Dirichlet
from creditpde.pde.jumps.law import Overshoot
from creditpde.pde.jumps.maps import apply_to_stack
from creditpde.pde.operators.blocks import Block, Discretisation
from creditpde.pde.operators.edges import Side
from creditpde.pde.operators.general import at_step
from creditpde.pde.operators.jump_terms import Exit

Weight = Callable[[Array], Array] | None


@dataclass(frozen=True, eq=False)
class _Leaving:
    """One jump's mass past one barrier during a block, by the terms of each overshoot that it is made of."""

    steps: slice
    jump: int
    masses: Array
    overshoots: tuple[Overshoot, ...]


class Flux:
    """Masses by step, and in 2D by node along the barrier. A barrier is named like "x.lower".

    They are the weights of Green's formula, so they are accurate as sums against smooth functions.
    """

    def __init__(self, setup: Discretisation, steps: int) -> None:
        self._setup, self._steps = setup, steps
        self._edges = setup.spaces[0].edges
        self.edge_masses = np.zeros((steps, 2, setup.frame.fixed.size))
        self._leaving: dict[tuple[str, ...], list[_Leaving]] = defaultdict(list)

    @property
    def barriers(self) -> list[str]:
        return [side.name for side in self._edges.sides]

    def creeping(self, barrier: str) -> Array:
        return np.asarray(self.creeping_weights(barrier).sum(axis=1))

    def creeping_weights(self, barrier: str) -> Array:
        """The creeping mass as weights on the barrier's values at each step's early and late end, on axis 1."""
        by_regime = self.edge_masses.reshape(self._steps, 2, len(self._setup.regimes), -1)
        return self._along_barrier(by_regime[..., self._side(barrier).span].sum(axis=2))

    def jumping(self, barrier: str, jump: int | None = None, weight: Weight = None) -> Array:
        """The mass that jumps past this barrier and no other, by where it lands along it.

        `jump` picks one of the problem's jumps, and `weight(depth)` weighs the mass by how far past it lands.
        """
        span = self._side(barrier).span
        total = np.zeros((self._steps, span.stop - span.start))
        for part in self._leaving[barrier,]:
            if jump in (None, part.jump):
                total[part.steps] += part.masses @ _mean(part.overshoots[0], weight)
        return self._along_barrier(total)

    def jumping_both(self, x_barrier: str, y_barrier: str, x_weight: Weight = None, y_weight: Weight = None) -> Array:
        """The mass that a common jump takes past both barriers at once."""
        total = np.zeros(self._steps)
        for part in self._leaving[self._side(x_barrier).name, self._side(y_barrier).name]:
            total[part.steps] += part.masses @ _mean(part.overshoots[1], y_weight) @ _mean(part.overshoots[0], x_weight)
        return total

    def total(self) -> Array:
        """The mass lost in each step, in every way."""
        lost = self.edge_masses.sum(axis=(1, 2))
        for barriers in list(self._leaving):
            jumped = self.jumping(barriers[0]) if len(barriers) == 1 else self.jumping_both(barriers[0], barriers[1])
            lost += jumped.reshape(self._steps, -1).sum(axis=1)
        return np.asarray(lost)

    def file(self, recorder: "JumpRecorder") -> None:
        """Turn what a block recorded into masses, moved along the barrier by the other coordinate's jump."""
        block = recorder.block
        steps = slice(block.first, block.first + block.sizes.size)
        for (regime, jump, way), tally in recorder.tallies.items():
            term, other = block.generators[regime].terms.jumps[jump], 1 - way.axis
            intensity = block.generators[regime].terms.intensities[jump]
            masses = tally * block.sizes[:, None, None] * (intensity if intensity.shape[1:] == (1, 1) else 1.0)
            landed = apply_to_stack(term.maps[other], masses, 1) if len(term.maps) == 2 else masses
            self._leaving[way.name,].append(_Leaving(steps, jump, landed, (way.overshoot,)))
            for second in term.exits:
                if second.axis > way.axis and isinstance(second.condition, Dirichlet):
                    both = masses.transpose(0, 2, 1) @ second.overshoot.tails
                    self._leaving[way.name, second.name].append(
                        _Leaving(steps, jump, both, (way.overshoot, second.overshoot))
                    )

    def _side(self, barrier: str) -> Side:
        for side in self._edges.sides:
            if side.name == barrier:
                return side
        raise InputError(f"barrier = {barrier!r}: this problem's barriers are {', '.join(self.barriers) or 'none'}")

    def _along_barrier(self, masses: Array) -> Array:
        return masses if self._setup.frame.dimensions == 2 else masses[..., 0]


class JumpRecorder:
    """Sums a block's occupation against the chance of jumping past each barrier: (steps, along it, term)."""

    def __init__(self, block: Block) -> None:
        self.block = block
        self.tallies: dict[tuple[int, int, Exit], Array] = {}
        self._work: dict[tuple[int, Exit, int | None], tuple[Array, Array | None]] = {}
        for regime, generators in enumerate(block.generators):
            terms = generators.terms
            for jump, (term, intensity) in enumerate(zip(terms.jumps, terms.intensities, strict=True)):
                varies = intensity.shape[1:] != (1, 1)
                for way in (way for way in term.exits if isinstance(way.condition, Dirichlet)):
                    shape = (block.sizes.size, terms.frame.shape[1 - way.axis], way.overshoot.tails.shape[1])
                    # Jumps that share a law, at intensities that are the same everywhere, share the sum.
                    work = (np.empty(shape), intensity if varies else None)
                    self.tallies[regime, jump, way] = self._work.setdefault(
                        (regime, way, jump if varies else None), work
                    )[0]

    def record(self, step: int, occupation: Array) -> None:
        for (regime, way, _), (tally, intensity) in self._work.items():
            mass = occupation[regime] if intensity is None else occupation[regime] * at_step(intensity, step)
            np.dot(mass if way.axis else mass.T, way.overshoot.tails, out=tally[step])


def _mean(overshoot: Overshoot, weight: Weight) -> Array:
    return np.asarray(overshoot.weights.sum(axis=1) if weight is None else overshoot.weights @ weight(overshoot.depths))
