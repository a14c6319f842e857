"""One name's motion on a few dozen nodes, by small dense matrices.

It is good to about three digits, costs a millisecond, and needs no compiled code. That suits a figure that every result
shows, and a search that has to try many parameters.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.market.curves import DiscountCurve

# A little over half a year, so that a year between two quotes takes two steps.
_LONGEST_STEP = 0.55
# With more breaks than this a step spans several, and takes the mean of the parameters.
_MOST_BREAKS = 16
# The map from an index to a node is inverted on a table, which crowds at the ends where that map bends.
_SHARES = np.linspace(0, 1, 200)
_TO_BOTH_ENDS, _TO_THE_LOWER_END = (1 - np.cos(np.pi * _SHARES)) / 2, _SHARES**4


@dataclass(frozen=True, eq=False)
class Chain:
    """`moves[k, i, j]` is the probability of going from node i to node j in the step that starts at `times[k]`.

    What a row lacks of one has defaulted, and `losses[k, i]` is the expected loss on that. `shares_alive[k, i]` is the
    expected share of the step before any default. Today's node is `start`.
    """

    times: Array
    moves: Array
    losses: Array
    shares_alive: Array
    start: int

    def masses(self, step: int) -> Array:
        """The probability of being alive on each node at `times[step]`."""
        masses = np.eye(self.moves.shape[1])[self.start]
        for move in self.moves[:step]:
            masses = masses @ move
        return np.asarray(masses)

    def legs(self, discount: DiscountCurve, start: float = 0.0) -> Array:
        """Today's value of what is left of the protection and of a continuous annuity, both from `start` to the end.

        The axes are the time, the node and the leg.
        """
        discounts, spans = discount((self.times[1:] + self.times[:-1]) / 2), np.diff(self.times)
        paid = discounts[:, None, None] * np.stack([self.losses, spans[:, None] * self.shares_alive], axis=-1)
        paid[self.times[1:] <= start] = 0.0
        legs = np.zeros((self.times.size, *paid.shape[1:]))
        for k in reversed(range(len(self.moves))):
            legs[k] = paid[k] + self.moves[k] @ legs[k + 1]
        return legs


def step_times(stops: ArrayLike, breaks: Array) -> Array:
    """From zero to the last of the `stops`, through the others and any few `breaks`."""
    marks = np.union1d(0.0, stops)
    inside = breaks[breaks < marks[-1]]
    marks = np.union1d(marks, inside) if inside.size <= _MOST_BREAKS else marks
    steps_before = np.append(0.0, np.cumsum(np.ceil(np.diff(marks) / _LONGEST_STEP)))
    return np.interp(np.arange(steps_before[-1] + 1), steps_before, marks)


def crowded_nodes(start: float, top: float, widths: tuple[float, float], cells: Sequence[int]) -> Array:
    """From zero to `top`, with so many `cells` below `start` and above it. They crowd within `widths` of 0 and `start`.

    The counts are fixed, so that the nodes, and all that comes of them, move smoothly with a model's parameters.
    """
    tables, pieces = (start * _TO_BOTH_ENDS, start + (top - start) * _TO_THE_LOWER_END), [np.zeros(1)]
    for table, count in zip(tables, cells, strict=True):
        folds = np.arcsinh(table / widths[0]) + np.arcsinh((table - start) / widths[1])
        pieces.append(np.interp(np.linspace(folds[0], folds[-1], count + 1)[1:], folds, table))
    return np.concatenate(pieces)


def derivatives(nodes: Array) -> tuple[Array, Array]:
    """The matrices of the first and of the second derivative. At each end the solution is taken as linear."""
    cells, inner = np.diff(nodes), np.arange(1, nodes.size - 1)
    below, above = cells[:-1], cells[1:]
    first, second = np.zeros((2, nodes.size, nodes.size))
    second[inner, inner - 1], second[inner, inner + 1] = 2 / (below * (below + above)), 2 / (above * (below + above))
    first[inner, inner - 1] = -above * second[inner, inner - 1] / 2
    first[inner, inner + 1] = below * second[inner, inner + 1] / 2
    first[0, 1], first[-1, -2] = 1 / cells[0], -1 / cells[-1]
    return first - np.diag(first.sum(axis=1)), second - np.diag(second.sum(axis=1))


def jump_generator(nodes: Array, size: float, exponential: bool) -> Array:
    """Of one jump a year by `size`, or by an exponential amount with that mean. It stops at either end.

    Linear interpolation gives each node the second difference of E(landing − node)⁺ as its weight.
    """
    gaps = nodes[:, None] - nodes
    if not exponential:
        excess = np.maximum(gaps + size, 0)
    elif size > 0:
        excess = np.maximum(gaps, 0) + size * np.exp(np.minimum(gaps, 0) / size)
    else:
        excess = np.maximum(gaps, 0) - size * np.expm1(np.maximum(gaps, 0) / size)
    beyond = -np.diff(excess, axis=1) / np.diff(nodes)
    return np.asarray(-np.diff(beyond, axis=1, prepend=1.0, append=0.0) - np.eye(nodes.size))


def exponentials(generators: Array, alive: Array) -> tuple[Array, Array]:
    """exp(A) for each matrix A, and the share of that step which is spent on the nodes where `alive` is one.

    It takes two steps of Padé's (1, 2) approximation, which damps the stiff modes. One more node gathers the time.
    """
    half, identity = np.zeros((len(generators), alive.size + 1, alive.size + 1)), np.eye(alive.size + 1)
    half[:, :-1, :-1], half[:, :-1, -1] = generators / 2, alive / 2
    step = np.linalg.solve(identity - 2 / 3 * half + half @ half / 6, identity + half / 3)
    whole = step @ step
    return whole[:, :-1, :-1], whole[:, :-1, -1]
