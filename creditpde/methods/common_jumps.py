"""Common jumps among any number of names or factors, nested so that a third never changes the joint law of two."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array


def common_intensities(share: float, intensities: ArrayLike) -> Array:
    """How often each one jumps together with some other. The last axis runs over the names.

    Common events come at the largest of these rates. Each has a level, uniform up to that rate, and strikes the names
    whose own rate is above it. So any two jump together at `share` times the smaller of their `intensities`.
    An event that would strike one name only is left among that name's own jumps.
    """
    totals = np.asarray(intensities, dtype=float)
    if totals.shape[-1] < 2:
        return np.zeros_like(totals)
    second_largest = np.sort(totals, axis=-1)[..., -2:-1]
    return np.asarray(share * np.minimum(totals, second_largest))


def set_intensities(share: float, intensities: ArrayLike) -> dict[tuple[int, ...], float]:
    """How often an event strikes just this set of the names, for each set that any does. The intensities are steady."""
    totals, common = np.asarray(intensities, dtype=float), common_intensities(share, intensities)
    levels = np.union1d(0.0, common).tolist()
    together = {tuple(np.flatnonzero(common > low).tolist()): high - low for low, high in pairwise(levels)}
    return together | {(name,): own for name, own in enumerate((totals - common).tolist()) if own > 0}
