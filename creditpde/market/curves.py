"""Discount and survival curves: exp(−∫ rate), with the rate flat between nodes."""

import datetime
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.errors import InputError


@dataclass(frozen=True, eq=False)
class PiecewiseFlatCurve:
    """`rates[k]` holds up to `times[k]`, in years, and the last one holds beyond."""

    times: Array
    rates: Array

    def __post_init__(self) -> None:
        try:
            times, rates = np.asarray(self.times, dtype=float), np.asarray(self.rates, dtype=float)
        except (TypeError, ValueError):
            times = rates = np.empty(0)
        paired = times.ndim == 1 and times.size > 0 and times.shape == rates.shape
        if not (paired and np.isfinite(times + rates).all() and times[0] >= 0 and (times[1:] >= times[:-1]).all()):
            raise InputError(f"{type(self).__name__}: times should be rising years from 0, each with one finite rate")
        object.__setattr__(self, "times", times)
        object.__setattr__(self, "rates", rates)

    @classmethod
    def flat(cls, rate: float) -> Self:
        return cls(np.array([1.0]), np.array([rate]))

    @classmethod
    def through(cls, times: ArrayLike, values: ArrayLike) -> Self:
        """Log-linear from one at time zero through the discount factors or survival probabilities at later `times`."""
        with np.errstate(divide="ignore", invalid="ignore"):
            rates = -np.diff(np.log(values), prepend=0.0) / np.diff(times, prepend=0.0)
        return cls(np.asarray(times), rates)

    @property
    def breaks(self) -> Array:
        """The times at which the rate changes."""
        return self.times[:-1]

    def rate(self, times: ArrayLike) -> Array:
        return np.asarray(self.rates[np.searchsorted(self.breaks, times)])

    def integrated_rate(self, times: ArrayLike) -> Array:
        widths = self.times - np.concatenate([[0.0], self.breaks])
        at_nodes, piece = (self.rates * widths).cumsum(), self.breaks.searchsorted(times)
        return np.asarray(at_nodes[piece] + self.rates[piece] * (np.asarray(times) - self.times[piece]))

    def __call__(self, times: ArrayLike) -> Array:
        return np.exp(-self.integrated_rate(times))


@dataclass(frozen=True, eq=False)
class DiscountCurve(PiecewiseFlatCurve):
    """Discount factors from forward rates. One that was read has the `date` that it counts from, and `notices`."""

    date: datetime.date | None = None
    notices: tuple[str, ...] = ()

    def shifted(self, amount: float) -> "DiscountCurve":
        """The curve after the rates that define it have all risen by `amount`."""
        return replace(self, rates=self.rates + amount)


class SurvivalCurve(PiecewiseFlatCurve):
    """Survival probabilities from hazard rates."""
