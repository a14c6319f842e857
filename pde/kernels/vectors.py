"""Sums, copies and barrier values: the parts of a step that involve no neighbours."""

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.compiling import inner_kernel, kernel

# An iteration has settled when what is left of its error is this share of the result, which is near rounding.
SETTLED = 1e-13
# A round gains a factor of two or more on any step that the engine chooses, so this many mean that it diverges.
MOST_ROUNDS = 200


def at_step(values: Array, step: int) -> Array:
    return values[min(step, len(values) - 1)]  # type: ignore[no-any-return]


now = inner_kernel(at_step)


@kernel
def add(step: int, first: int, last: int, target: Array, values: Array, weight: Array, keep: float) -> None:
    """target ← keep · target + weight · values."""
    scale = now(weight, step)
    for count in range(last - first):
        i = np.uint64(first + count)
        target[i] = keep * target[i] + scale * values[i]


@kernel
def add_field(
    step: int, first: int, last: int, target: Array, field: Array, values: Array, weight: Array, keep: float
) -> None:
    """target ← keep · target + weight · field · values, on three axes. `field` and rows of `values` broadcast."""
    scale, factors = now(weight, step), now(field, step)
    for row in range(first, last):
        i, j = divmod(row, target.shape[1])
        out, u = target[i, j], values[min(i, values.shape[0] - 1), min(j, values.shape[1] - 1)]
        own = factors[min(i, factors.shape[0] - 1), min(j, factors.shape[1] - 1)]
        if own.size == 1:
            shared = scale * own[0]
            for k in range(out.size):
                out[k] = keep * out[k] + shared * u[k]
        else:
            for k in range(out.size):
                out[k] = keep * out[k] + scale * own[k] * u[k]


@kernel
def add_switches(step: int, first: int, last: int, target: Array, values: Array, rates: Array, weight: Array) -> None:
    """target += weight · rates @ values, with a row for each regime."""
    for i in range(len(rates)):
        for j in range(len(rates)):
            scale, out, u = now(weight, step) * rates[i, j], target[i, first:last], values[j, first:last]
            for k in range(out.size if scale != 0 else 0):
                out[k] += scale * u[k]


@kernel
def take(step: int, store: Array, end: int, values: Array, nodes: IndexArray, left: float) -> None:
    """store[step, end] ← values[nodes], which then become `left` times that. A node may be listed twice."""
    out = store[min(step, len(store) - 1), end]
    for k in range(nodes.size):
        out[k] = values[nodes[k]]
    for k in range(nodes.size):
        values[nodes[k]] = left * out[k]


@kernel
def put(step: int, store: Array, end: int, values: Array, nodes: IndexArray, scale: float) -> None:
    """values[nodes] ← scale · store[step, end]."""
    given = store[min(step, len(store) - 1), end]
    for k in range(nodes.size):
        values[nodes[k]] = scale * given[k]


@kernel
def record(step: int, first: int, last: int, history: Array, end: int, values: Array) -> None:
    """history[step, end] ← values. A history shorter than the steps is filled round and round."""
    out = history[step % len(history), end]
    for count in range(last - first):
        out[np.uint64(first + count)] = values[np.uint64(first + count)]


@kernel
def blend(step: int, first: int, last: int, history: Array, values: Array, shares: Array) -> None:
    """Move history[step, 0] a share of the way to the values."""
    out, share = history[step, 0], now(shares, step)
    for count in range(last - first):
        i = np.uint64(first + count)
        out[i] += share * (values[i] - out[i])


@kernel
def total(step: int, totals: Array, values: Array, partial: Array) -> None:
    """totals[step] ← Σ values. Many `partial` sums vectorise, without leave to reorder additions."""
    for k in range(partial.size):
        partial[k] = 0.0
    for start in range(0, values.size, partial.size):
        for k in range(min(partial.size, values.size - start)):
            partial[k] += values[np.uint64(start + k)]
    totals[step] = 0.0
    for k in range(partial.size):
        totals[step] += partial[k]


@kernel
def settle(step: int, guess: Array, latest: Array, gain: Array, size: Array, rounds: IndexArray) -> None:
    """guess ← latest. `rounds[0]` counts up while the iteration must go on, and is zero once it has settled.

    The error left is about `gain` times the last move. It is held against the largest value of this iteration, the
    first guess included, which `size[0]` keeps: the answer itself may be zero.
    """
    allowed = SETTLED * size[0] if rounds[0] else 0.0
    if not rounds[0]:
        for i in range(guess.size):
            allowed = max(allowed, SETTLED * (abs(latest[i]) + abs(guess[i])))
        size[0] = allowed / SETTLED
    scale, unsettled = now(gain, step), 0
    for i in range(guess.size):
        unsettled += scale * abs(latest[i] - guess[i]) > allowed
        guess[i] = latest[i]
    rounds[0] = rounds[0] + 1 if unsettled else 0
