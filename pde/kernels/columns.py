"""TR-BDF2 steps of many 1D solutions that share a generator. Arrays are (node, column), so every loop vectorises."""

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.compiling import kernel

_STAGE = 1 - 0.5**0.5
_SETTLED = 1e-10


@kernel
def march_columns(
    values: Array,
    history: Array,
    first: int,
    sizes: Array,
    bands: Array,
    rates: Array,
    jumps: tuple[Array, IndexArray, Array],
    landing: Array,
    payments: tuple[IndexArray, Array, Array, Array],
) -> None:
    """Take `values` back through the steps from `first` on that `sizes`, `bands` and `rates` describe.

    Node 0 is the barrier. `rates` has a column for each jump, and `landing[jump]` is what it collects past there.
    """
    live_columns, barrier, running, cash = payments
    size, width = values.shape
    residual, right, change = np.zeros((size, width)), np.zeros((size, width)), np.zeros((size, width))
    work, state, factors = np.zeros((size, width)), np.zeros(width), np.empty((3, size))
    for local in range(sizes.size - 1, -1, -1):
        step, dt, rate = first + local, sizes[local], rates[local]
        live, band, outflow = live_columns[step], bands[min(local, len(bands) - 1)], rate.sum()
        for i in range(size):
            for j in range(live):
                values[i, j] = values[i, j] + cash[step + 1, j] if i else barrier[step, 2, j]
        _keep(history, values, step, 1, live)

        for i in range(1, size):
            below, here, above, out = values[i - 1], values[i], values[min(i + 1, size - 1)], residual[i]
            a, b, c = dt * band[0, i], dt * (band[1, i] - outflow), dt * band[2, i]
            for j in range(live):
                out[j] = a * below[j] + b * here[j] + c * above[j] + dt * running[step, j]
            for k in range(rate.size):
                for j in range(live):
                    out[j] += dt * rate[k] * landing[k, i, j] * barrier[step, 1, j]
        _add_arrivals(residual, values, state, jumps, rate, dt, live)
        for j in range(live):
            residual[0, j] = barrier[step, 0, j] - barrier[step, 2, j]

        implicit = _STAGE * dt
        _factor(factors, band, implicit, outflow)
        # The arrivals by jumping are iterated, and each round gains this factor.
        gain = implicit * outflow / (1 + implicit * outflow)
        rounds = int(np.log(_SETTLED) / np.log(gain)) if gain > 0 else 0
        for stage in range(2):
            _mix(right, residual, change, _STAGE if stage else 1.0, live)
            _solve(change, right, factors, live)
            for _ in range(rounds):
                _mix(work, right, right, 1.0, live)
                _add_arrivals(work, change, state, jumps, rate, implicit, live)
                _solve(change, work, factors, live)
        for i in range(size):
            for j in range(live):
                values[i, j] += change[i, j]
        _keep(history, values, step, 0, live)


@kernel
def _keep(history: Array, values: Array, step: int, end: int, live: int) -> None:
    for j in range(live):
        for i in range(len(values)):
            history[j, step, end, i] = values[i, j]


@kernel
def _mix(out: Array, one: Array, other: Array, share: float, live: int) -> None:
    for i in range(len(out)):
        for j in range(live):
            out[i, j] = share * one[i, j] + (1 - share) * other[i, j]


@kernel
def _add_arrivals(
    target: Array,
    values: Array,
    state: Array,
    jumps: tuple[Array, IndexArray, Array],
    rates: Array,
    weight: float,
    live: int,
) -> None:
    """Off the barrier. A jump is a sweep (see `sweeps`) or, where its direction is zero, a matrix."""
    sweeps, directions, matrices = jumps
    size = len(values)
    for k in range(rates.size):
        for j in range(live):
            state[j] = 0.0
        for count in range(size):
            i = size - 1 - count if directions[k] < 0 else count
            scale, out = weight * rates[k] * (i > 0), target[i]
            if directions[k]:
                d, e, r, c = scale * sweeps[k, 0, i], scale * sweeps[k, 1, i], sweeps[k, 2, i], sweeps[k, 3, i]
                here = values[i]
                for j in range(live):
                    u, s = here[j], state[j]
                    out[j] += d * s + e * u
                    state[j] = r * s + c * u
                continue
            for origin in range(size):
                entry = scale * matrices[k, i, origin]
                if entry != 0:
                    for j in range(live):
                        out[j] += entry * values[origin, j]


@kernel
def _factor(factors: Array, bands: Array, step: float, outflow: float) -> None:
    factors[0, 0], factors[1, 0], factors[2, 0] = 0.0, 1.0, 0.0
    for i in range(1, bands.shape[1]):
        inverse = 1.0 / (1.0 + step * (outflow - bands[1, i] + bands[0, i] * factors[2, i - 1]))
        factors[0, i], factors[1, i] = -step * bands[0, i] * inverse, inverse
        factors[2, i] = -step * bands[2, i] * inverse


@kernel
def _solve(out: Array, values: Array, factors: Array, live: int) -> None:
    for j in range(live):
        out[0, j] = values[0, j]
    for i in range(1, len(out)):
        lower, inverse, here, before, given = factors[0, i], factors[1, i], out[i], out[i - 1], values[i]
        for j in range(live):
            here[j] = inverse * given[j] - lower * before[j]
    for i in range(len(out) - 2, 0, -1):
        upper, here, after = factors[2, i], out[i], out[i + 1]
        for j in range(live):
            here[j] -= upper * after[j]
