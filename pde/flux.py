"""The mass that a forward solve loses through its barriers."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.pde.boundaries import Dirichlet
from creditpde.pde.jumps.law import Overshoot
from creditpde.pde.operators.blocks import Block, Discretisation
from creditpde.pde.operators.edges import Side
from creditpde.pde.operators.jump_terms import Exit, JumpTerm

Weight = Callable[[Array], Array] | None


@dataclass(frozen=True, eq=False)
class _Leaving:
    """One jump's mass past one barrier during a block: (step, node along the barrier, term of the overshoot)."""

    steps: slice
    jump: int
    masses: Array
    way: Exit
    term: JumpTerm


class Flux:
    """Masses by step, and in 2D by node along the barrier. A barrier is named like "x.lower".

    They are the weights of Green's formula, so they are accurate as sums against smooth functions.
    """

    def __init__(self, setup: Discretisation, steps: int) -> None:
        self._setup, self._steps = setup, steps
        self._edges = setup.spaces[0].edges
        self.edge_masses = np.zeros((steps, 2, setup.frame.fixed.size))
        self._leaving: dict[str, list[_Leaving]] = defaultdict(list)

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
        return self._gather(barrier, jump, weight, landed=True)

    def jumping_from(self, barrier: str, jump: int | None = None, weight: Weight = None) -> Array:
        """All the mass that jumps past this barrier, by where along it the jump began."""
        return self._gather(barrier, jump, weight, landed=False)

    def jumping_both(self, x_barrier: str, y_barrier: str, x_weight: Weight = None, y_weight: Weight = None) -> Array:
        """The mass that a common jump takes past both barriers at once."""
        if (self._side(x_barrier).axis, self._side(y_barrier).axis) != (0, 1):
            raise InputError(f"x_barrier = {x_barrier!r} and y_barrier = {y_barrier!r} should be on x and on y")
        total = np.zeros(self._steps)
        for part in self._leaving[x_barrier]:
            for second in (way.overshoot for way in part.term.exits if way.name == y_barrier):
                passing = second.tails @ _mean(second, y_weight)
                total[part.steps] += part.masses @ _mean(part.way.overshoot, x_weight) @ passing
        return total

    def total(self) -> Array:
        """The mass lost in each step, in every way."""
        lost = self.edge_masses.sum(axis=(1, 2))
        for side in self._edges.sides:
            # Whatever passes both barriers is counted with x.
            lost += self._gather(side.name, None, None, landed=side.axis == 1).reshape(self._steps, -1).sum(axis=1)
        return np.asarray(lost)

    def file(self, recorder: "JumpRecorder") -> None:
        """Turn what a block recorded into masses."""
        block = recorder.block
        steps = slice(block.first, block.first + block.sizes.size)
        for (regime, jump, way), tally in recorder.tallies.items():
            terms = block.generators[regime].terms
            intensity = terms.intensities[jump]
            masses = tally * (block.sizes[:, None, None] * (intensity if intensity.shape[1:] == (1, 1) else 1.0))
            self._leaving[way.name].append(_Leaving(steps, jump, masses, way, terms.jumps[jump]))

    def _gather(self, barrier: str, jump: int | None, weight: Weight, landed: bool) -> Array:
        side = self._side(barrier)
        total = np.zeros((self._steps, side.span.stop - side.span.start))
        for part in self._leaving[barrier]:
            if jump in (None, part.jump):
                masses = part.masses @ _mean(part.way.overshoot, weight)
                across = part.term.maps[1 - side.axis] if landed and len(part.term.maps) == 2 else None
                total[part.steps] += masses if across is None else across.apply(masses, 1)
        return self._along_barrier(total)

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

    def record(self, steps: slice, means: Array) -> None:
        """`means` is the mean mass over some steps of the block: (step, regime, x, y)."""
        for (regime, way, _), (tally, intensity) in self._work.items():
            mass, tails = means[:, regime], way.overshoot.tails
            if intensity is not None:
                mass = mass * during(intensity, steps)
            tally[steps] = mass @ tails if way.axis else (tails.T @ mass).transpose(0, 2, 1)


def during(values: Array, steps: slice) -> Array:
    return values[steps] if len(values) > 1 else values


def _mean(overshoot: Overshoot, weight: Weight) -> Array:
    return np.asarray(overshoot.weights.sum(axis=1) if weight is None else overshoot.weights @ weight(overshoot.depths))
