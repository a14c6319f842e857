"""Many theta steps of a second-order 1D problem in one call, since a single step is too short to repay a call."""

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.compiling import kernel

SETTLED = 1e-13
MOST_ITERATIONS = 200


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


@kernel
def _add_arrivals(
    target: Array, values: Array, sweeps: Array, directions: IndexArray, rates: Array, weight: float
) -> None:
    for k in range(len(sweeps)):
        state, scale = 0.0, weight * rates[k]
        for count in range(values.size):
            i = np.uint64(count if directions[k] > 0 else values.size - 1 - count)
            target[i] += scale * (sweeps[k, 0, i] * state + sweeps[k, 1, i] * values[i])
            state = sweeps[k, 2, i] * state + sweeps[k, 3, i] * values[i]


@kernel
def _factor(factors: Array, bands: Array, step: float, outflow: float, edges: IndexArray) -> None:
    size = bands.shape[1]
    fixed_first, fixed_last = edges.size > 0 and edges[0] == 0, edges.size > 0 and edges[-1] == size - 1
    inverse = upper = 0.0
    for i in range(size):
        fixed = (i == 0 and fixed_first) or (i == size - 1 and fixed_last)
        lower = -step * bands[0, i]
        factors[0, i] = lower * inverse
        inverse = 1.0 / ((1.0 if fixed else 1.0 + step * (outflow - bands[1, i])) - (lower * upper) * inverse)
        upper = -step * bands[2, i]
        factors[1, i], factors[2, i] = inverse, upper * inverse


@kernel
def _solve(out: Array, values: Array, factors: Array) -> None:
    state = 0.0
    for i in range(values.size):
        state = values[i] - factors[0, i] * state
        out[i] = factors[1, i] * state
    for back in range(values.size):
        k = np.uint64(values.size - 1 - back)
        state = out[k] - factors[2, k] * state
        out[k] = state
