"""What a party's default does to the buyer of a CDS, over weighted states from a grid or a simulation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.pricing.legs import Legs

_HIGHEST_COUPON = 1e4


def _positive_part(values: Array) -> Array:
    return np.maximum(values, 0.0)


@dataclass(frozen=True)
class Exposure:
    """States in which a party defaults before the others, with the risk-free `legs` left in each.

    The legs are discounted to today by `discounting`, and the `weights` hold any random part of the discount.
    """

    weights: Array
    legs: Array
    discounting: Array
    recovery: float
    sells: bool
    positive_part: Callable[[Array], Array] = _positive_part

    def changes(self, cds: Cds, coupon: float) -> Array:
        """The buyer's gain in each state, weighted: the close-out less the risk-free value."""
        value = self.legs[0] - coupon * self.legs[1]
        if cds.closeout == "none":
            return np.asarray(-self.weights * value)
        sign = 1.0 if self.sells else -1.0
        owed = self.positive_part(sign * value)
        if cds.collateral_threshold is not None:
            owed = owed - self.positive_part(sign * value - cds.collateral_threshold / cds.notional * self.discounting)
        return np.asarray(-sign * (1 - self.recovery) * self.weights * owed)


def risky_par_spread_bp(cds: Cds, risk_free: Legs, exposures: Sequence[Exposure], paths: int = 1) -> float:
    """The coupon at which the clean value is zero. The exposure depends on it, so it is a root."""
    from scipy.optimize import brentq

    def clean(coupon: float) -> float:
        change = sum(float(exposure.changes(cds, coupon).sum()) for exposure in exposures) / paths
        return risk_free.value(coupon) + coupon * risk_free.rebate + change

    high = 2e-4 * abs(risk_free.par_spread_bp) + 1e-4
    while clean(high) > 0 and high < _HIGHEST_COUPON:
        high *= 4
    if not clean(0.0) > 0 >= clean(high):
        return 0.0 if clean(0.0) <= 0 else 1e4 * high
    return 1e4 * float(brentq(clean, 0.0, high, xtol=1e-13))
