"""Discount and survival curves: exp(−∫ rate), with the rate flat between nodes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array


@dataclass(frozen=True, eq=False)
class PiecewiseFlatCurve:
    """`rates[k]` holds up to `times[k]`, in years, and the last one holds beyond."""

    times: Array
    rates: Array

    @classmethod
    def flat(cls, rate: float) -> Self:
        return cls(np.array([1.0]), np.array([rate]))

    @property
    def breaks(self) -> Array:
        """The times at which the rate changes."""
        return self.times[:-1]

    def rate(self, times: ArrayLike) -> Array:
        return np.asarray(self.rates[np.searchsorted(self.breaks, times)])

    def integrated_rate(self, times: ArrayLike) -> Array:
        at_nodes = np.cumsum(self.rates * np.diff(self.times, prepend=0.0))
        piece = np.searchsorted(self.breaks, times)
        return np.asarray(at_nodes[piece] + self.rates[piece] * (np.asarray(times) - self.times[piece]))

    def __call__(self, times: ArrayLike) -> Array:
        return np.exp(-self.integrated_rate(times))


class DiscountCurve(PiecewiseFlatCurve):
    """Discount factors from forward rates."""


class SurvivalCurve(PiecewiseFlatCurve):
    """Survival probabilities from hazard rates."""
