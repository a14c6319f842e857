"""A swap's dates as times in years, which is all that a model sees of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array, IndexArray
from creditpde.market.curves import DiscountCurve

_QUARTER = 0.25


@dataclass(frozen=True, eq=False)
class Schedule:
    """Protection runs from `start` to `end`, and the periods tile that span.

    Period k pays `fractions[k]` of the yearly coupon at `payments[k]` if the name is alive at `period_ends[k]`.
    A default at t within it owes `accrual_rate` (t − `accrual_origins[k]`), if `accrual` is set. A `continuous`
    premium has one period that pays nothing, and runs at one unit a year instead. `accrued` is the fraction already
    accrued, which the seller refunds at `settlement`.
    """

    start: float
    end: float
    period_ends: Array
    payments: Array
    fractions: Array
    accrual_origins: Array
    accrual_rate: float = 1.0
    accrual: bool = True
    continuous: bool = False
    loss_at_period_end: bool = False
    accrued: float = 0.0
    settlement: float = 0.0

    @property
    def stops(self) -> Array:
        """The times at which any cash flow changes abruptly, from `start` to `end`."""
        return np.append(self.start, self.period_ends)

    def period(self, times: ArrayLike) -> IndexArray:
        return np.asarray(np.searchsorted(self.period_ends[:-1], times))

    def covers(self, times: ArrayLike) -> Array:
        """One while the protection runs, else zero."""
        return np.asarray(np.greater_equal(times, self.start) & np.less_equal(times, self.end), dtype=float)

    def accrued_at(self, times: ArrayLike) -> Array:
        """The fraction of the yearly coupon that a default at each time owes."""
        elapsed = np.asarray(times) - self.accrual_origins[self.period(times)]
        return np.asarray(self.covers(times) * elapsed * self.accrual_rate * (self.accrual and not self.continuous))

    def loss_discount(self, times: ArrayLike, discount: DiscountCurve) -> Array:
        """Today's value of one unit owed on a default at each time: the loss and the accrued coupon are paid alike."""
        return self.covers(times) * discount(self.payments[self.period(times)] if self.loss_at_period_end else times)

    def running_premium(self, times: ArrayLike, discount: DiscountCurve) -> Array:
        """Today's value of the rate at which a continuous premium of one is paid."""
        return self.covers(times) * discount(times) * self.continuous

    def coupons(self, discount: DiscountCurve) -> Array:
        """Today's value of each period's payment, for a coupon of one and a name that survives it."""
        return self.fractions * discount(self.payments)

    def premiums_until(self, times: Array, discount: DiscountCurve) -> Array:
        """Today's value of a coupon of one that stops at each time, with nothing for the broken period."""
        if self.continuous:
            ended = np.clip(times, self.start, self.end)
            return _running_value(discount, ended) - _running_value(discount, np.array([self.start]))
        return np.asarray(np.append(0.0, np.cumsum(self.coupons(discount)))[np.searchsorted(self.period_ends, times)])

    def rebate(self, discount: DiscountCurve) -> float:
        """Today's value of the accrued refund, for a coupon of one."""
        return self.accrued * float(discount(self.settlement))


def plain_schedule(
    start: float, end: float, continuous: bool = False, accrual: bool = True, loss_at_period_end: bool = False
) -> Schedule:
    """Quarters counted back from the end in plain years, with any short period first. `start` may be past."""
    live = max(start, 0.0)
    periods = 1 if continuous else max(np.ceil((end - live) / _QUARTER - 1e-9), 1)
    ends = end - _QUARTER * np.arange(periods)[::-1]
    # A seasoned swap has been accruing since its last coupon.
    origin = max(start, ends[0] - _QUARTER) if start < 0 and not continuous else live
    origins = np.append(origin, ends[:-1])
    return Schedule(
        start=live,
        end=end,
        period_ends=ends,
        payments=ends,
        fractions=(ends - origins) * (not continuous),
        accrual_origins=origins,
        accrual=accrual,
        continuous=continuous,
        loss_at_period_end=loss_at_period_end,
        accrued=max(live - float(origin), 0.0),
    )


def _running_value(discount: DiscountCurve, times: Array) -> Array:
    """The integral of the discount factor from zero to each time."""
    from scipy.special import exprel

    starts = np.append(0.0, discount.breaks)

    def within(piece: ArrayLike, spans: Array) -> Array:
        index = np.asarray(piece)
        return np.asarray(discount(starts)[index] * spans * exprel(-discount.rates[index] * spans))

    before = np.append(0.0, np.cumsum(within(np.arange(starts.size - 1), np.diff(starts))))
    piece = np.searchsorted(discount.breaks, times)
    return np.asarray(before[piece] + within(piece, times - starts[piece]))
