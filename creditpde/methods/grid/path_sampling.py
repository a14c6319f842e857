"""Where the paths of a margin period start among a grid's default events, and how many there are."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, log2
from typing import NamedTuple

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.pde.mesh import MemoryLimitError

# The paths grow as the square of a mesh's level. Their error falls about as fast as they grow, so it keeps pace with
# the mesh's own. Each level has fresh points, so the moves between levels show that error too.
_PATHS_AT_LEVEL_ONE = 2**12
# These take a few seconds, and are reached by level 16. Meshes much finer than that would gain nothing.
_MOST_PATHS, FINEST_LEVEL = 2**20, 24
# At the peak, with two axes and jumps.
_DOUBLES_A_PATH, _DOUBLES_A_STEP = 80, 6
# A period of up to a month has a step for every second level, up to this many in all.
_MOST_STEPS = 24
# Later coordinates matter little, and are plain random numbers.
_SOBOL_DIMENSIONS = 16
# This share of the paths is spread evenly over time, so that a period with hardly any defaults has an exposure too.
_EVEN_SHARE = 0.15


class Choice(NamedTuple):
    """An index for each path, and the probability with which it was chosen."""

    indices: IndexArray
    chances: Array


@dataclass(eq=False)
class Sampling:
    """All that decides a mesh's paths besides the model. A bumped job is given that of the unbumped one.

    weights: of the default events, with one axis for the start times.
    moves: those of the events, if the default moves the reference.
    jump_rates: at which jumps are proposed, for each count of their kinds.
    only_creeps: true without jumps or intensities. A Brownian bridge then does most of the work of the steps.
    """

    level: int
    seed: int
    weights: Array
    moves: Array | None
    jump_rates: dict[int, Array]
    only_creeps: bool

    @property
    def _power(self) -> int:
        """Of two, for the number of paths."""
        # With regimes or two axes, memory ends the refinement early, so the later meshes get more paths.
        extra = max(self.level / 4, 1) ** 2 if self.weights.ndim > 2 else 1
        # Paths that only creep have few steps, so twice as many cost no more.
        return round(log2(min(_PATHS_AT_LEVEL_ONE * self.level**2 * extra, _MOST_PATHS))) + self.only_creeps

    def check_memory(self, years: float, limit: float) -> None:
        if (needed := 8 * 2**self._power * (_DOUBLES_A_PATH + _DOUBLES_A_STEP * self.steps(years))) > limit:
            raise MemoryLimitError(
                f"the paths of the margin period take {needed:.2g} bytes at level {self.level}; "
                f"take a coarser mesh, or raise memory_limit = {limit:.2g}"
            )

    def steps(self, years: float) -> int:
        return min(ceil(self.level / (8 if self.only_creeps else 2) * max(12 * years, 1.0)), _MOST_STEPS)

    def uniforms(self) -> Iterator[Array]:
        """One coordinate of every path after another, of scrambled Sobol points."""
        from scipy.stats import qmc

        random = np.random.default_rng([self.seed, self.level])
        power = self._power
        sobol = qmc.Sobol(_SOBOL_DIMENSIONS, seed=random)
        # The middle of each point's smallest cell is never zero.
        yield from (coordinate + 0.5 ** (sobol.bits + 1) for coordinate in sobol.random_base2(power).T)
        while True:
            yield random.uniform(1e-12, 1.0, 2**power)

    def origins(self, uniforms: Iterator[Array]) -> Choice:
        """Flat indices of the weights. Each axis takes a coordinate, given the axes before it."""
        sizes = np.abs(self.weights)
        by_time = sizes.reshape(len(sizes), -1).sum(axis=1)
        shares = (1 - _EVEN_SHARE) * by_time / max(by_time.sum(), 1e-300) + _EVEN_SHARE / by_time.size
        levels = next(uniforms)
        chosen = _pick(shares[None], np.zeros(levels.size, np.intp), levels)
        for axis in range(1, sizes.ndim):
            marginal = sizes.sum(axis=tuple(range(axis + 1, sizes.ndim))).reshape(-1, sizes.shape[axis])
            further = _pick(marginal, chosen.indices, next(uniforms))
            chosen = Choice(chosen.indices * sizes.shape[axis] + further.indices, chosen.chances * further.chances)
        return chosen

    def landings(self, nodes: IndexArray, uniforms: Iterator[Array]) -> Choice:
        """The node to which the default moves each path."""
        assert self.moves is not None
        return _pick(np.abs(self.moves), nodes, next(uniforms))


def _pick(sizes: Array, rows: IndexArray, levels: Array) -> Choice:
    """A column in each of the `rows`, in proportion to the sizes, or evenly in a row of zeros."""
    totals = sizes.sum(axis=1, keepdims=True)
    chances = np.divide(sizes, totals, out=np.full(sizes.shape, 1 / sizes.shape[1]), where=totals > 0)
    # Row k is laid out from k to k + 1, so that one search serves them all.
    edges = np.minimum(np.cumsum(chances, axis=1), 1.0)
    edges[:, -1] = 1.0
    found = np.searchsorted((edges + np.arange(len(sizes))[:, None]).ravel(), rows + levels)
    return Choice(found - rows * sizes.shape[1], chances.ravel()[found])
