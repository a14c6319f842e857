"""Many theta steps of a second-order 1D problem in one call, since a single step is too short to repay a call."""

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.compiling import inner_kernel, kernel

SETTLED = 1e-13
MOST_ITERATIONS = 200
_LARGE = 1e150


@kernel
def march(
    first: int,
    last: int,
    values: Array,
    sizes: Array,
    thetas: Array,
    bands: Array,
    source: Array,
    sweeps: Array,
    directions: IndexArray,
    intensities: Array,
    edges: IndexArray,
    edge_values: Array,
    history: Array,
) -> None:
    """Take `values` back through steps `last` − 1 to `first`.

    An array with one entry along its axis of steps holds for them all. `intensities` has a column for each sweep,
    then the total. `edge_values` and `history` hold each step's early and late end; an empty history is skipped.
    """
    size = values.size
    residual, change, guess, factors = np.empty(size), np.empty(size), np.empty(size), np.empty((3, size))
    factored = 0.0
    for step in range(last - 1, first - 1, -1):
        local, rates = bands[min(step, len(bands) - 1)], intensities[min(step, len(intensities) - 1)]
        ends, forcing = edge_values[min(step, len(edge_values) - 1)], source[min(step, len(source) - 1)]
        dt, implicit, outflow = sizes[step], thetas[step] * sizes[step], rates[-1]
        for k in range(edges.size):
            values[edges[k]] = ends[1, k]
        if len(history):
            for i in range(size):
                history[step, 1, i] = values[i]

        below, middle, above = local[0], local[1], local[2]
        residual[0] = dt * ((middle[0] - outflow) * values[0] + above[0] * values[1] + forcing[0])
        residual[-1] = dt * ((middle[-1] - outflow) * values[-1] + below[-1] * values[-2] + forcing[-1])
        for k in range(size - 2):
            i = k + 1
            drawn = below[i] * values[k] + (middle[i] - outflow) * values[i] + above[i] * values[k + 2]
            residual[i] = dt * (drawn + forcing[i])
        _add_arrivals(residual, values, sweeps, directions, rates, dt)
        for k in range(edges.size):
            residual[edges[k]] = ends[0, k] - ends[1, k]

        if len(bands) > 1 or len(intensities) > 1 or abs(implicit - factored) > 1e-13 * implicit:
            _factor(factors, local, implicit, outflow, edges)
            factored = implicit
        _solve(change, residual, factors)
        # The arrivals by jumping are iterated: each round gains a factor of about intensity × step.
        for _ in range(MOST_ITERATIONS if outflow > 0 else 0):
            for i in range(size):
                guess[i] = residual[i]
            _add_arrivals(guess, change, sweeps, directions, rates, implicit)
            for k in range(edges.size):
                guess[edges[k]] = residual[edges[k]]
            _solve(guess, guess, factors)
            moved = largest = 0.0
            for i in range(size):
                moved, largest = max(moved, abs(guess[i] - change[i])), max(largest, abs(guess[i]))
                change[i] = guess[i]
            if moved * implicit * outflow <= SETTLED * largest:
                break
        for i in range(size):
            values[i] += change[i]
        if len(history):
            for i in range(size):
                history[step, 0, i] = values[i]


@inner_kernel
def _add_arrivals(
    target: Array, values: Array, sweeps: Array, directions: IndexArray, rates: Array, weight: float
) -> None:
    for k in range(len(sweeps)):
        state, scale = 0.0, weight * rates[k]
        for count in range(values.size):
            i = np.uint64(count if directions[k] > 0 else values.size - 1 - count)
            target[i] += scale * (sweeps[k, 0, i] * state + sweeps[k, 1, i] * values[i])
            state = sweeps[k, 2, i] * state + sweeps[k, 3, i] * values[i]


@inner_kernel
def _factor(factors: Array, bands: Array, step: float, outflow: float, edges: IndexArray) -> None:
    """Each pivot is a ratio of leading minors, whose recursion does not wait for a division."""
    size = bands.shape[1]
    lower, inverse, upper = factors[0], factors[1], factors[2]
    below, middle, above = bands[0], bands[1], bands[2]
    diagonal, before, minor, last_inverse, last_above = inverse, 0.0, 1.0, 0.0, 0.0
    for i in range(size):
        diagonal[i] = 1.0 + step * (outflow - middle[i])
    for k in range(edges.size):
        diagonal[edges[k]] = 1.0
    for i in range(size):
        left = -step * below[i]
        before, minor = minor, diagonal[i] * minor - (left * last_above) * before
        lower[i], last_inverse, last_above = left * last_inverse, before / minor, -step * above[i]
        inverse[i], upper[i] = last_inverse, last_above * last_inverse
        if abs(minor) > _LARGE or abs(minor) < 1 / _LARGE:
            before, minor = last_inverse, 1.0


@inner_kernel
def _solve(out: Array, values: Array, factors: Array) -> None:
    """Two nodes at a time, which halves the chain of operations that wait for one another."""
    lower, inverse, upper = factors[0], factors[1], factors[2]
    size, state = values.size, 0.0
    for pair in range(size // 2):
        i, j = 2 * pair, 2 * pair + 1
        first = values[i] - lower[i] * state
        state = (values[j] - lower[j] * values[i]) + (lower[j] * lower[i]) * state
        out[i], out[j] = inverse[i] * first, inverse[j] * state
    if size % 2:
        state = out[-1] = inverse[-1] * (values[-1] - lower[-1] * state)
    else:
        state = 0.0
    for pair in range(size // 2):
        k, m = np.uint64(2 * (size // 2 - pair) - 1), np.uint64(2 * (size // 2 - pair) - 2)
        first = out[k] - upper[k] * state
        state = (out[m] - upper[m] * out[k]) + (upper[m] * upper[k]) * state
        out[k], out[m] = first, state
