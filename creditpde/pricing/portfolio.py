"""The legs of an index or a tranche, from any model's expected loss and outstanding notional."""

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.contracts import Tranche
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.pricing.legs import Curve, Legs, integrate


def tranche_loss(index_loss: ArrayLike, tranche: Tranche) -> Array:
    """The fraction of the tranche that is gone once the index has lost `index_loss` of its notional."""
    width = tranche.detachment - tranche.attachment
    return np.asarray(np.clip((np.asarray(index_loss) - tranche.attachment) / width, 0.0, 1.0))


def price_portfolio_legs(
    schedule: Schedule, discount: DiscountCurve, curves: Curve, curve_error: float = 0.0, breaks: ArrayLike = ()
) -> Legs:
    """`curves(times)` gives two rows per unit notional: the expected loss so far, and the notional outstanding.

    Both legs are integrated by parts in each period, so the curves need no derivative. They may have kinks at
    `breaks`. `curve_error` bounds their own error, and is carried into that of the legs.
    """
    accrues = schedule.accrual and not schedule.continuous

    def integrands(times: Array) -> Array:
        loss, outstanding = curves(times)
        paid = schedule.loss_discount(times, discount)
        fading = paid * discount.rate(times) * (not schedule.loss_at_period_end)
        accruing = paid * schedule.accrual_rate * accrues - fading * schedule.accrued_at(times)
        return np.array([loss * fading, outstanding * (accruing + schedule.running_premium(times, discount))])

    stops = schedule.stops
    edges = np.unique(np.concatenate([stops, discount.breaks, np.asarray(breaks, dtype=float)]))
    (protection, annuity), error = integrate(integrands, edges[(edges >= schedule.start) & (edges <= schedule.end)])
    loss, outstanding = curves(stops)
    for sign, side in ((-1, slice(None, -1)), (1, slice(1, None))):
        paid = discount(schedule.payments if schedule.loss_at_period_end else stops[side])
        accrued = (stops[side] - schedule.accrual_origins) * schedule.accrual_rate * accrues
        protection += sign * paid @ loss[side]
        annuity -= sign * (paid * accrued) @ outstanding[side]
    annuity += schedule.coupons(discount) @ outstanding[1:]
    error += curve_error * _sensitivity(schedule, discount)
    return Legs(float(protection), float(annuity), schedule.rebate(discount), error)


def _sensitivity(schedule: Schedule, discount: DiscountCurve) -> float:
    """The most that either leg can move when the curves move by one."""
    factors = discount(schedule.stops)
    protection = factors[0] + factors[-1] + np.abs(np.diff(factors)).sum()
    return float(max(protection, 2 * factors.max() * (schedule.end - schedule.start)))
