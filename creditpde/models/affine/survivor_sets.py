"""The n-th default of a basket, written as a signed sum over sets of names that are still alive."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts.claims import Names, Trigger
from creditpde.models.affine.process import Mask


@dataclass(frozen=True, eq=False)
class SurvivorSet:
    """While the `alive` names survive, `weight` of the premium runs and event k ends `shares[k].sum()` of the claim.

    `shares[k, i]` is the part of that whose loss is name i's.
    """

    alive: Mask
    weight: float
    shares: Array


def survivor_sets(trigger: Trigger, hits: Array) -> list[SurvivorSet]:
    """That exactly the names D have defaulted is the sum over subsets E of D of ± "all but E are alive".

    Names that default together are ranked at random, so their losses are averaged. `hits[k, i]` is one if event k
    strikes name i.
    """
    names = np.arange(hits.shape[1])
    in_basket, must_survive = np.isin(names, trigger.names), np.isin(names, trigger.names + trigger.ended_by)
    weights = dict.fromkeys(_subsets(trigger.names, trigger.n - 1), 0.0)
    shares = {left_out: np.zeros_like(hits) for left_out in weights}
    for defaulted in weights:
        new_defaults = hits * (in_basket & ~np.isin(names, defaulted))
        count = new_defaults.sum(axis=1)
        reaches_nth = count + len(defaulted) >= trigger.n
        split = new_defaults * (reaches_nth / np.maximum(count, 1))[:, None]
        for left_out in _subsets(defaulted, len(defaulted)):
            sign = (-1.0) ** (len(defaulted) - len(left_out))
            weights[left_out] += sign
            shares[left_out] += sign * split
    return [SurvivorSet(must_survive & ~np.isin(names, each), weights[each], shares[each]) for each in weights]


def _subsets(names: Names, largest: int) -> Iterator[Names]:
    for size in range(largest + 1):
        yield from combinations(names, size)
