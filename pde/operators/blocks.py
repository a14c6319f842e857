"""A problem on a mesh, as blocks of steps whose coefficients are evaluated together."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from math import prod

import numpy as np

from creditpde.arrays import Array
from creditpde.grids.time_grid import SAME_TIME
from creditpde.pde.calls import Runner
from creditpde.pde.coefficients import is_steady
from creditpde.pde.operators.cross import Weighted
from creditpde.pde.operators.edges import Edges
from creditpde.pde.operators.frame import Frame
from creditpde.pde.operators.motion import moves, nodes_at
from creditpde.pde.operators.operator import Operator
from creditpde.pde.operators.space import Space
from creditpde.pde.problem import AnyProblem, Problem, RegimeProblem, regimes_of

# Nodes × steps in a block. An array of them all is then 8 MB.
_BLOCK_NODES = 2**20
# Where the last block had no such array, the next is not likely to, and would have one of 64 MB at worst.
_LIGHT_BLOCK_NODES = 2**23
# Where nothing depends on time there is no such array, and a block need only end soon enough for an interrupt.
_STEADY_BLOCK_NODES = 2**25
# Longer blocks would save nothing more, since their set-up is already under a hundredth of their steps.
_LONGEST_BLOCK = 2048


class Block:
    """The steps from `first` on, counted from zero within the block."""

    def __init__(self, owner: "Discretisation", first: int, times: Array) -> None:
        self.first, self.starts, self.ends, self._owner = first, times[:-1], times[1:], owner
        self.sizes, self.span = self.ends - self.starts, slice(first, first + times.size - 1)
        self.spaces = owner.spaces_during(times)
        self.terms = [space.terms(self.starts, self.ends) for space in self.spaces]

    def operator(self, run: Runner, still_barriers: bool = False) -> Operator:
        return Operator(self.terms, self._owner.generator, run, still_barriers)

    @cached_property
    def sources(self) -> list[Array | None]:
        """Each regime's."""
        pairs = zip(self.spaces, self.terms, strict=True)
        return [space.source(self.starts, self.ends, terms.intensities) for space, terms in pairs]

    @property
    def fills_the_grid(self) -> bool:
        """Whether any coefficient or source has had to be held for every node of every step."""
        varying = [source for source in self.sources if source is not None]
        for terms in (terms for terms in self.terms if not terms.steady):
            varying += [*terms.intensities, *(each.bands for each in terms.directions)]
            varying += [each.coefficient for each in terms.cross if isinstance(each, Weighted)]
        return any(each.size >= self.sizes.size * prod(self._owner.frame.grid) for each in varying)

    @cached_property
    def edge_values(self) -> Array:
        return self.edge_values_of(self._owner.regimes)

    def edge_values_of(self, regimes: Sequence[Problem]) -> Array:
        """Shaped (steps, early or late, barrier node). Both are read just inside the step, since they may jump."""
        inset, edges = np.minimum(10 * SAME_TIME * self.ends[-1], self.sizes / 1000), self._owner.edges
        found = [
            edges.values(regime, inside, self._owner.nodes_at(times[0]))
            for times, inside in ((self.starts, self.starts + inset), (self.ends, self.ends - inset))
            for regime in regimes
        ]
        values = np.empty((max(map(len, found)), len(found), edges.index.size))
        for k, part in enumerate(found):
            values[:, k] = part
        return values.reshape(len(values), 2, len(regimes) * edges.index.size)


class Discretisation:
    def __init__(self, problem: AnyProblem, nodes: Sequence[Array], order: int, transposed: bool = False) -> None:
        self.regimes, self._nodes, self._order = regimes_of(problem), nodes, order
        self.generator = np.array(problem.generator, float, order="C") if isinstance(problem, RegimeProblem) else None
        grid = tuple(line.size for line in nodes)
        self.edges, self._moves = Edges(self.regimes[0], grid), moves(self.regimes[0])
        self.frame = Frame(grid, self.edges.index, transposed, None if self.generator is None else len(self.regimes))
        self.spaces = [Space(regime, nodes, order, self.frame, self.edges) for regime in self.regimes]

    def nodes_at(self, time: float) -> Sequence[Array]:
        return nodes_at(self.regimes[0], self._nodes, float(time)) if self._moves else self._nodes

    def blocks(self, times: Array, backward: bool = False) -> Iterator[Block]:
        steady = all(is_steady(each) for regime in self.regimes for each in regime.coefficients)
        first, last, budget = 0, times.size - 1, _STEADY_BLOCK_NODES if steady else _BLOCK_NODES
        while first < last:
            length = 1 if self._moves else min(max(budget // prod(self.frame.shape), 1), _LONGEST_BLOCK, last - first)
            start = last - length if backward else first
            yield (block := Block(self, start, times[start : start + length + 1]))
            first, last = (first, start) if backward else (start + length, last)
            if not steady and first < last:
                budget = _BLOCK_NODES if block.fills_the_grid else _LIGHT_BLOCK_NODES

    def spaces_during(self, times: Array) -> list[Space]:
        if not self._moves:
            return self.spaces
        pairs = list(zip(self.nodes_at(times[0]), self.nodes_at(times[1]), strict=True))
        middle = [(early + late) / 2 for early, late in pairs]
        velocities = [(late - early) / (times[1] - times[0]) for early, late in pairs]
        return [Space(regime, middle, self._order, self.frame, self.edges, velocities) for regime in self.regimes]
