"""The firms' jumps as the engine's terms: one for each set of firms that an event can strike.

With m(S) the rate at which all the firms in S jump, whatever the others do, inclusion and exclusion gives the rate at
which just those do. For one firm m is its intensity. For several it is the share of common jumps times the least of
their intensities, which is the nesting of `methods.common_jumps`.
"""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.contracts.claims import Names
from creditpde.models.structural import ExponentialJumps, JumpDiffusion
from creditpde.models.structural.step_rates import coefficient, is_steady, mean_rate


def firm_jumps(firms: Sequence[JumpDiffusion], common_share: float = 0.0) -> list[pde.Jump]:
    """Firm k moves along axis k."""
    laws = {axis: _down_law(firm) for axis, firm in enumerate(firms) if any(firm.jump_intensities)}
    sizes = range(1, len(laws) + 1) if common_share else [1]
    sets = [struck for size in sizes for struck in combinations(laws, size)]
    rates, steady, jumps = _SetRates(firms, sets, common_share), all(map(is_steady, firms)), []
    for struck in sets:
        # Of the three pairs among three steady firms, only the two most active ones jump without the third.
        if intensity := coefficient(partial(rates.of_just, struck), steady):
            jumps.append(pde.Jump(intensity, *(laws[axis] if axis in struck else None for axis in range(len(firms)))))
    for axis, firm in enumerate(firms):
        if firm.up_jump_intensity:
            intensity = coefficient(mean_rate(firm.accumulated_up_jumps), is_steady(firm))
            upward = pde.Exponential(firm.up_jump_mean)
            jumps.append(pde.Jump(intensity, *(upward if each == axis else None for each in range(len(firms)))))
    return jumps


def _down_law(firm: JumpDiffusion) -> pde.JumpLaw:
    law = firm.jump_law
    if isinstance(law, ExponentialJumps):
        return pde.Exponential(-law.mean)
    return pde.Discrete(-np.array(law.sizes), law.probabilities)


class _SetRates:
    """Means over steps. The engine asks about the same steps for each set in turn, so the latest answers are kept."""

    def __init__(self, firms: Sequence[JumpDiffusion], sets: Sequence[Names], share: float) -> None:
        self._firms, self._sets, self._share = firms, sets, share
        self._latest: tuple[object, dict[Names, Array]] = None, {}

    def of_just(self, struck: Names, start: Array, end: Array) -> Array:
        steps, together = self._latest
        if steps != (asked := (start.shape, start.tobytes(), end.tobytes())):
            together = self._of_all(start, end)
            self._latest = asked, together
        wider = [(-1) ** (len(each) - len(struck)) * together[each] for each in self._sets if {*struck} <= {*each}]
        return np.asarray(np.maximum(sum(wider), 0))

    def _of_all(self, start: Array, end: Array) -> dict[Names, Array]:
        times = np.array([start, (start + end) / 2, end])
        early, middle, late = np.swapaxes([firm.accumulated_jumps(times) for firm in self._firms], 0, 1)
        means = np.maximum(late - early, 0) / (end - start)
        rises = 4 * (late - 2 * middle + early) / (end - start)
        return {
            each: self._share * _mean_least(means[[*each]], rises[[*each]]) if each[1:] else means[each[0]]
            for each in self._sets
        }


def _mean_least(means: Array, rises: Array) -> Array:
    """The mean over each step of the least of some intensities, each of which has a row.

    They are taken as linear within a step, with these `rises` over it, so that the mean is smooth in where they cross.
    """
    first, second = np.transpose(list(combinations(range(len(means)), 2)))
    gaps, closing = means[first] - means[second], rises[second] - rises[first]
    # Places within a step run from −½ to ½.
    crossings = np.divide(gaps, closing, out=np.full(gaps.shape, 0.5), where=2 * np.abs(gaps) < np.abs(closing))
    half = np.full_like(means[:1], 0.5)
    edges = np.concatenate([-half, np.sort(crossings, axis=0), half])
    least = np.min(means[:, None] + rises[:, None] * (edges[1:] + edges[:-1]) / 2, axis=0)
    return np.asarray(np.clip(np.sum(least * np.diff(edges, axis=0), axis=0), 0, means.min(axis=0)))
