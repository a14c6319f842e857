"""The smaller of two firms' jump intensities, of which the common jumps are a share."""

from collections.abc import Sequence

import numpy as np

from creditpde.arrays import Array
from creditpde.models.structural import JumpDiffusion


def mean_least_intensity(firms: Sequence[JumpDiffusion], start: Array, end: Array) -> Array:
    """Over each step. Their gap is taken as linear within it, so that the mean is smooth in where they cross."""
    times = np.array([start, (start + end) / 2, end])
    counts = np.array([firm.accumulated_jumps(times) for firm in firms])
    # Worked out as each firm's own mean is, so that rounding never takes it above either.
    least = (counts[:, 2] - counts[:, 0]).min(axis=0) / (end - start)
    gaps = np.diff(counts[0] - counts[1], axis=0) / (end - start)
    half_rise = 2 * np.abs(gaps[1] - gaps[0])
    crossing = np.maximum(half_rise - np.abs(gaps.sum(axis=0)), 0)
    return np.asarray(np.maximum(least - crossing**2 / np.maximum(4 * half_rise, 1e-300), 0))
