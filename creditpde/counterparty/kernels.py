"""Compiled sums over default events, for books with many trades on one grid."""

import numpy as np

from creditpde.arrays import Array
from creditpde.compiling import kernel


@kernel
def positive_sums(sign: float, coupon: float, weights: Array, protection: Array, annuity: Array) -> Array:
    """Σ weights[k] × positive_part(sign × (protection − coupon × annuity)) for each k, in one pass.

    The legs have a row for each time and a column for each node, and may have fewer rows than the weights.
    """
    size = protection.shape[1]
    sums, value, positive = np.zeros((len(weights), size)), np.empty(size), np.empty(size)
    for row in range(len(protection)):
        for i in range(size):
            value[i] = sign * (protection[row, i] - coupon * annuity[row, i])
        positive[0], positive[size - 1] = max(value[0], 0.0), max(value[size - 1], 0.0)
        for i in range(size - 2):
            here, rise = value[i + 1], abs(value[i + 2] - value[i]) / 2
            nearness = 1 - abs(here) / rise if abs(here) < rise else 0.0
            positive[i + 1] = max(here, 0.0) + rise * nearness * (nearness * nearness - 0.5) / 6
        for k in range(len(weights)):
            for i in range(size):
                sums[k, i] += weights[k, row, i] * positive[i]
    totals = np.zeros(len(weights))
    for k in range(len(weights)):
        for i in range(size):
            totals[k] += sums[k, i]
    return totals


@kernel
def mean_excess(values: Array, levels: Array, moves: Array) -> Array:
    """Σⱼ moves[j, i] (values[row, j] − levels[row, i])⁺, without an array over i and j together."""
    excess = np.zeros_like(levels)
    for row in range(len(values)):
        for j in range(values.shape[1]):
            for i in range(levels.shape[1]):
                excess[row, i] += moves[j, i] * max(values[row, j] - levels[row, i], 0.0)
    return excess
