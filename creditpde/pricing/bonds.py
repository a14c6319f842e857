"""A bond from the curves that `price_legs` takes, or on simulated default times."""

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.contracts import Bond
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.pricing.legs import Curve, integrate
from creditpde.pricing.payoffs import Deflator, premiums_until
from creditpde.results import Valuation


def price_bond(
    bond: Bond,
    schedule: Schedule,
    discount: DiscountCurve,
    curves: Curve,
    breaks: ArrayLike = (),
    recovery_at_maturity: float | None = None,
) -> Valuation:
    """The recovery is a fraction of the notional. The error is the quadrature's; the caller adds that of the curves.

    Curves with random rates inside them cannot value a recovery that waits until maturity, so such a model gives
    today's value of it, per unit notional, as `recovery_at_maturity`.
    """

    def recovered(times: Array) -> Array:
        _, density, loss_density = curves(times)
        paid = discount(times if bond.recovery_paid == "default" else schedule.end)
        return np.array([(density - loss_density) * paid])

    alive = curves(schedule.period_ends)[0]
    value = bond.coupon_bp / 1e4 * schedule.coupons(discount) @ alive + discount(schedule.end) * alive[-1]
    error = 1e-15
    if bond.recovery_paid == "maturity" and recovery_at_maturity is not None:
        value += recovery_at_maturity
    elif bond.recovery_paid != "never":
        edges = np.unique(np.concatenate([schedule.stops, discount.breaks, np.asarray(breaks, dtype=float)]))
        (recovery,), error = integrate(recovered, edges[(edges >= 0) & (edges <= schedule.end)])
        value += recovery
    return Valuation(value=bond.notional * float(value), error_estimate=bond.notional * error)


def bond_payoffs(
    bond: Bond,
    schedule: Schedule,
    discount: DiscountCurve,
    default_times: Array,
    recoveries: ArrayLike,
    deflator: Deflator | None = None,
) -> Array:
    """One row for `sample_mean`: each path's value per unit notional."""
    survived = default_times > schedule.end
    last = np.where(survived | (bond.recovery_paid != "default"), schedule.end, default_times)
    principal = np.where(survived, 1.0, np.asarray(recoveries) * (bond.recovery_paid != "never"))
    principal = principal * discount(last) * (1.0 if deflator is None else deflator(last))
    return np.array([principal + bond.coupon_bp / 1e4 * premiums_until(schedule, discount, default_times, deflator)])
