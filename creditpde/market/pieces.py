"""A swap's legs in closed form, summed over pieces of time on which the hazard and the forward rate are flat.

On a piece of width Δ, with x = (hazard + forward) Δ, a default is worth hazard Δ ∫₀¹ exp(−xu) du at the piece's start.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule

_SERIES_BELOW = 1e-2


@dataclass(frozen=True, eq=False)
class Pieces:
    """Everything about a swap's legs that does not depend on the hazard.

    A default at a piece's start is discounted by `paid`, which then decays at `forwards`; it owes the fraction `owed`
    of the yearly coupon, which grows by `accruing` over the piece. `coupons` are paid on survival to the piece's end.
    """

    starts: Array
    widths: Array
    paid: Array
    forwards: Array
    owed: Array
    accruing: Array
    coupons: Array
    running_forwards: Array | None
    running: Array

    @classmethod
    def of(cls, schedule: Schedule, discount: DiscountCurve, breaks: ArrayLike) -> Self:
        """The hazard may change at `breaks`."""
        edges = np.unique(np.concatenate([schedule.stops, discount.breaks, np.asarray(breaks, dtype=float)]))
        edges = edges[(edges >= schedule.start) & (edges <= schedule.end)]
        starts, ends, widths = edges[:-1], edges[1:], np.diff(edges)
        period, forwards, discounts = schedule.period(ends), discount.rate(ends), discount(starts)
        accrual_rate = schedule.accrual_rate * (schedule.accrual and not schedule.continuous)
        deferred = schedule.loss_at_period_end
        return cls(
            starts=starts,
            widths=widths,
            paid=discount(schedule.payments[period]) if deferred else discounts,
            forwards=forwards * (not deferred),
            owed=accrual_rate * (starts - schedule.accrual_origins[period]),
            accruing=accrual_rate * widths,
            coupons=schedule.coupons(discount)[period] * (ends == schedule.period_ends[period]),
            running_forwards=forwards if schedule.continuous else None,
            running=discounts * widths,
        )

    def legs(self, hazards: Array, alive: Array, part: slice = slice(None)) -> tuple[Array, Array]:
        """The value of one paid on default, and the dirty annuity, over `part` of the pieces.

        The last axis of `hazards`, and of the survival to each piece's start, runs over those pieces.
        """
        widths = self.widths[part]
        exposure = hazards * widths
        level, ramp = _decay_moments(exposure + self.forwards[part] * widths)
        defaults = exposure * self.paid[part]
        premium = defaults * (self.owed[part] * level + self.accruing[part] * ramp)
        premium += self.coupons[part] * np.exp(-exposure)
        if self.running_forwards is not None:
            premium += self.running[part] * _decay_moments(exposure + self.running_forwards[part] * widths)[0]
        return np.vecdot(alive, defaults * level), np.vecdot(alive, premium)


def _decay_moments(x: Array) -> tuple[Array, Array]:
    """∫₀¹ exp(−xu) du and ∫₀¹ u exp(−xu) du, by a series where the closed form would cancel."""
    small = np.abs(x) < _SERIES_BELOW
    safe, decay = np.where(small, 1.0, x), np.exp(-x)
    series = 1 / 2 - x * (1 / 3 - x * (1 / 8 - x * (1 / 30 - x * (1 / 144 - x / 840))))
    level = np.where(small, decay + x * series, -np.expm1(-x) / safe)
    return level, np.where(small, series, (level - decay) / safe)
