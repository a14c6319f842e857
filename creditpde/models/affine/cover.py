"""Which defaults a swap pays for, written as a signed sum over sets of names that are still alive."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from creditpde.arrays import Array
from creditpde.models.affine.process import Mask


@dataclass(frozen=True, eq=False)
class Branch:
    """While the `alive` names survive, `weight` of the premium runs and event k ends `shares[k].sum()` of the swap.

    `shares[k, i]` is the part of that whose loss is name i's.
    """

    alive: Mask
    weight: float
    shares: Array


@dataclass(frozen=True)
class Cover:
    """Protection against the `n`-th default among the `references`, ended by a default of the `buyer` or `seller`.

    Names are given by their counters. Those that default together are ranked at random, so their losses are averaged.
    """

    references: tuple[int, ...] = (0,)
    n: int = 1
    buyer: int | None = None
    seller: int | None = None

    def branches(self, hits: Array) -> list[Branch]:
        """Exactly the names D are dead: that is the sum over subsets E of D of ± "all but E are alive"."""
        counters = np.arange(hits.shape[1])
        watched = np.isin(counters, self.references)
        parties = np.isin(counters, [party for party in (self.buyer, self.seller) if party is not None])
        honoured = np.ones(len(hits)) if self.seller is None else 1 - hits[:, self.seller]
        weights = dict.fromkeys(_subsets(self.references, self.n - 1), 0.0)
        shares = {free: np.zeros_like(hits) for free in weights}
        for dead in weights:
            fresh = hits * (watched & ~np.isin(counters, dead))
            count = fresh.sum(axis=1)
            split = fresh * (honoured * (count + len(dead) >= self.n) / np.maximum(count, 1))[:, None]
            for free in _subsets(dead, len(dead)):
                sign = (-1.0) ** (len(dead) - len(free))
                weights[free] += sign
                shares[free] += sign * split
        return [Branch((watched | parties) & ~np.isin(counters, free), weights[free], shares[free]) for free in weights]


def _subsets(items: tuple[int, ...], largest: int) -> Iterator[tuple[int, ...]]:
    for size in range(largest + 1):
        yield from combinations(items, size)
