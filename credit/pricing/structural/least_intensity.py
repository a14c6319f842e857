"""The smaller of two firms' jump intensities, of which the common jumps are a share."""

from collections.abc import Sequence

import numpy as np

from creditpde.arrays import Array
from creditpde.models.structural import JumpDiffusion


def mean_least_intensity(firms: Sequence[JumpDiffusion], start: Array, end: Array) -> Array:
    """Over each step. Their gap is taken as linear within it, so that the mean is smooth in where they cross."""
    times = np.array([start, (start + end) / 2, end])
    first, second = (np.maximum(np.diff(firm.accumulated_jumps(times), axis=0), 0) / (end - start) for firm in firms)
    least, gaps = np.minimum(first.sum(axis=0), second.sum(axis=0)), first - second
    half_rise = 2 * np.abs(gaps[1] - gaps[0])
    crossing = np.maximum(half_rise - np.abs(gaps.sum(axis=0)), 0)
    return np.asarray(np.maximum(least - crossing**2 / np.maximum(4 * half_rise, 1e-300), 0))
