"""A deterministic clock Λ(t), on which a firm with constant parameters has a given survival curve."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.market.curves import SurvivalCurve

_LONGEST_REMEMBERED = 10_000


@dataclass(frozen=True, eq=False)
class Clock:
    """Λ(t) is the time at which the firm's own cumulative hazard reaches that of `curve`.

    The table holds ln Λ against the log of that hazard, with its slopes, for cubic interpolation. Outside it, where
    survival is one or zero to twelve digits, Λ is proportional to the hazard. `error` bounds the misfit in survival.
    Up to `opening` the clock runs at a steady rate instead.
    """

    curve: SurvivalCurve
    log_hazards: Array
    log_times: Array
    slopes: Array
    error: float
    opening: float = 0.0

    @property
    def breaks(self) -> Array:
        return np.union1d(self.curve.breaks, [self.opening]) if self.opening else self.curve.breaks

    def __call__(self, times: ArrayLike) -> Array:
        years = np.asarray(times, dtype=float)
        if years.size > _LONGEST_REMEMBERED:
            return self.compute(years)
        return _remembered(self, years.tobytes()).reshape(years.shape).copy()

    def compute(self, times: Array) -> Array:
        # Summed piece by piece, so that it is exactly zero at the start and exactly still on a zero hazard.
        starts = np.append(0.0, self.curve.breaks)
        before = np.append(0.0, np.cumsum(self.curve.rates[:-1] * np.diff(starts)))
        later = np.maximum(times, self.opening)
        piece = np.searchsorted(self.curve.breaks, later)
        readings = self.reading(before[piece] + self.curve.rates[piece] * (later - starts[piece]))
        return readings * np.minimum(times / self.opening, 1) if self.opening else readings

    def reading(self, hazard: Array) -> Array:
        """Λ at each cumulative hazard."""
        inside = np.clip(hazard, *np.exp(self.log_hazards[[0, -1]]))
        level = np.log(inside)
        k = np.searchsorted(self.log_hazards[1:-1], level)
        width, rise = self.log_hazards[k + 1] - self.log_hazards[k], self.log_times[k + 1] - self.log_times[k]
        s = (level - self.log_hazards[k]) / width
        bend = (1 - s) * (self.slopes[k] * width - rise) - s * (self.slopes[k + 1] * width - rise)
        return np.asarray(np.exp(self.log_times[k] + s * (rise + (1 - s) * bend)) * (hazard / inside))


@lru_cache(maxsize=16)
def _remembered(clock: Clock, times: bytes) -> Array:
    """Every coefficient of a grid asks for the clock at the same steps."""
    return clock.compute(np.frombuffer(times))
