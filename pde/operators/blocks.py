"""A problem on a mesh, as blocks of steps whose coefficients are evaluated together."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from creditpde.arrays import Array
from creditpde.grids.time_grid import SAME_TIME
from creditpde.pde.operators.contract import Frame, Operator
from creditpde.pde.operators.coupled import CoupledOperator
from creditpde.pde.operators.general import GeneralOperator, Terms, at_step
from creditpde.pde.operators.line import LineOperator, LineTerms, line_terms
from creditpde.pde.operators.motion import moves, nodes_at
from creditpde.pde.operators.plane import PlaneOperator, plane_terms
from creditpde.pde.operators.space import Space
from creditpde.pde.problem import AnyProblem, RegimeProblem, regimes_of

_BLOCK_NODES = 2**20
_LONGEST_BLOCK = 2048


class Generators:
    """One regime's operator for each step of a block."""

    def __init__(self, terms: Terms, steady: bool) -> None:
        self.terms, self._fast = terms, plane_terms(terms)
        self._only = self._build(0) if steady else None

    @cached_property
    def _line(self) -> LineTerms | None:
        return line_terms(self.terms)

    def __getitem__(self, step: int) -> Operator:
        return self._only or self._build(step)

    def _build(self, step: int) -> Operator:
        if self._line:
            return LineOperator(self.terms, self._line, step)
        return PlaneOperator(self.terms, self._fast, step) if self._fast else GeneralOperator(self.terms, step)


class Block:
    """The steps from `first` on, counted from zero within the block."""

    def __init__(self, owner: "Discretisation", first: int, times: Array) -> None:
        self.first, self.sizes, self._owner = first, np.diff(times), owner
        self._starts, self._ends = times[:-1], times[1:]
        self.spaces = owner.spaces_during(times)
        self.generators = [owner.generators(k, space, self._starts, self._ends) for k, space in enumerate(self.spaces)]

    def operator(self, step: int) -> Operator:
        if self._owner.generator is None:
            return self.generators[0][step]
        return CoupledOperator(self._owner.frame, [each[step] for each in self.generators], self._owner.generator)

    @cached_property
    def sources(self) -> list[Array | None]:
        pairs = zip(self.spaces, self.generators, strict=True)
        return [space.source(self._starts, self._ends, each.terms.intensities) for space, each in pairs]

    def add_source(self, target: Array, step: int) -> None:
        for regime, source in enumerate(self.sources):
            if source is not None:
                self._owner.by_regime(target)[regime] += self.sizes[step] * at_step(source, step)

    @cached_property
    def edge_values(self) -> Array:
        """Shaped (steps, early or late, barrier node). Both are read just inside the step, since they may jump."""
        inset = np.minimum(10 * SAME_TIME * self._ends[-1], self.sizes / 1000)
        ends = []
        for times, inside in ((self._starts, self._starts + inset), (self._ends, self._ends - inset)):
            nodes = self._owner.nodes_at(times[0])
            ends.append(np.concatenate(np.broadcast_arrays(*(s.edges.values(inside, nodes) for s in self.spaces)), 1))
        return np.stack(ends, axis=1)


class Discretisation:
    def __init__(self, problem: AnyProblem, nodes: Sequence[Array], order: int, transposed: bool = False) -> None:
        self.regimes, self._nodes, self._order = regimes_of(problem), nodes, order
        self.spaces = [Space(regime, nodes, order, transposed) for regime in self.regimes]
        self.frame, self._moves = self.spaces[0].frame, moves(self.regimes[0])
        self.generator = np.asarray(problem.generator, dtype=float) if isinstance(problem, RegimeProblem) else None
        if self.generator is not None:
            fixed = (np.arange(len(self.regimes))[:, None] * np.prod(self.frame.shape) + self.frame.fixed).ravel()
            self.frame = Frame((len(self.regimes), *self.frame.shape), len(nodes), fixed, transposed)
        self._steady_generators: dict[int, Generators] = {}

    def by_regime(self, values: Array) -> Array:
        """A view with a leading axis of regimes, even for a single problem."""
        return values if self.generator is not None else values[None]

    def for_users(self, values: Array) -> Array:
        """A view without the single column that 1D values carry inside the engine."""
        return values if len(self._nodes) == 2 else values[..., 0]

    def nodes_at(self, time: float) -> Sequence[Array]:
        return nodes_at(self.regimes[0], self._nodes, float(time))

    def blocks(self, times: Array, backward: bool = False) -> Iterator[Block]:
        length = 1 if self._moves else int(np.clip(_BLOCK_NODES // np.prod(self.frame.shape), 1, _LONGEST_BLOCK))
        for first in range(0, times.size - 1, length)[:: -1 if backward else 1]:
            yield Block(self, first, times[first : first + length + 1])

    def spaces_during(self, times: Array) -> list[Space]:
        if not self._moves:
            return self.spaces
        pairs = list(zip(self.nodes_at(times[0]), self.nodes_at(times[1]), strict=True))
        middle = [(early + late) / 2 for early, late in pairs]
        velocities = [(late - early) / (times[1] - times[0]) for early, late in pairs]
        return [Space(regime, middle, self._order, self.frame.transposed, velocities) for regime in self.regimes]

    def generators(self, regime: int, space: Space, starts: Array, ends: Array) -> Generators:
        if self._moves or not space.steady_terms:
            return Generators(space.terms(starts, ends), steady=False)
        if regime not in self._steady_generators:
            self._steady_generators[regime] = Generators(space.terms(starts, ends), steady=True)
        return self._steady_generators[regime]
