"""Laplace inversion on a vertical line: f(t) ≈ e^{γt}/(2t) · Re[F(γ)/2 + Σ iᵏ F(γ + iπk/2t)].

This is the trapezium rule with period 4t, whose terms alternate in pairs, and Euler's averaging sums their tail
(Abate, Choudhury and Whitt). It needs the transform only to the right of its singularities.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import comb
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array, ComplexArray

Transform: TypeAlias = Callable[[ComplexArray], ComplexArray]

# Aliasing falls as e^(−4 · damping) and rounding grows as e^damping: both are near 1e-13 here.
_DAMPING = 7.5
_AVERAGED = 18
_COMPARED = 3
_MOST_PAIRS = 10_000
_BLOCK = 8192
_KEPT = np.cumsum([comb(_AVERAGED, k) / 2**_AVERAGED for k in range(_AVERAGED)])[::-1]


@dataclass(frozen=True)
class Inversion:
    """The function at each time, and an estimate of each value's absolute error."""

    values: Array
    error: Array


def invert_on_line(
    transform: Transform, times: Array, abscissa: ArrayLike = 0.0, tolerance: float = 0.0, pairs: int = 36
) -> Inversion:
    """`times` is a vector, and `transform` may add leading axes, which the answer keeps.

    The error is relative to the size of e^(−abscissa · t) f(t), so an abscissa for each time, at the saddle point,
    gives a small value to full relative accuracy. Terms are doubled until they settle to `tolerance` or rounding.
    """
    shifts = np.broadcast_to(np.asarray(abscissa, dtype=float), times.shape)
    values, truncation, floor = _sum_in_blocks(transform, times, shifts, pairs)
    while pairs < _MOST_PAIRS:
        again = np.flatnonzero((truncation > floor + tolerance).any(axis=tuple(range(values.ndim - 1))))
        if not again.size:
            break
        pairs, before = 2 * pairs, values[..., again]
        longer, tail, floor[..., again] = _sum_in_blocks(transform, times[again], shifts[again], pairs)
        # A tail that does not alternate is far longer than its last terms suggest.
        unsettled = tail > floor[..., again] + tolerance
        values[..., again], truncation[..., again] = longer, tail + unsettled * 2 * np.abs(longer - before)
    return Inversion(values, truncation + floor)


def _sum_in_blocks(transform: Transform, times: Array, shifts: Array, pairs: int) -> Array:
    size = max(_BLOCK // (2 * pairs), 1)
    starts = range(0, max(times.size, 1), size)
    return np.concatenate([_sum(transform, times[k : k + size], shifts[k : k + size], pairs) for k in starts], axis=-1)


def _sum(transform: Transform, times: Array, shifts: Array, pairs: int) -> Array:
    """The value, the error of cutting the series short, and the error that no more terms can remove."""
    steps = np.arange(2 * pairs)
    # The last point is no part of the sum. It gauges f near 5t, which the rule takes for f(t).
    samples = transform(shifts[:, None] + np.append(_DAMPING + 0.5j * np.pi * steps, 0.2) / times[:, None])
    terms = np.where(steps % 2, samples[..., :-1].imag, samples[..., :-1].real)
    weights = np.zeros((pairs, _COMPARED + 1))
    for dropped in range(_COMPARED + 1):
        weights[: pairs - dropped, dropped] = np.append(np.ones(pairs - dropped - _AVERAGED), _KEPT)
    weights = np.repeat(weights, 2, axis=0) * np.array([1, -1, -1, 1])[steps % 4, None]
    weights[0] /= 2
    scale = np.exp(shifts * times + _DAMPING) / (2 * times)
    sums = terms @ weights
    truncation = np.abs(sums[..., 1:] - sums[..., :1]).max(axis=-1)
    size = np.abs(terms) @ np.abs(weights[:, 0])
    rounding = np.finfo(float).eps * size * (4 + np.abs(shifts * times)) + 1e-305
    aliasing = 2 * np.exp(-5 * _DAMPING) * np.abs(samples[..., -1])
    return np.asarray(scale * np.array([sums[..., 0], truncation, rounding + aliasing]))
