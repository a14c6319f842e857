"""What the market's rates do to a model with its own short rate: they shift it, so that it reprices their curve."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.market.curves import DiscountCurve
from creditpde.market.environment import Market

# The log of the model's own bond prices, for a flat array of times.
LogBond: TypeAlias = Callable[[Array], Array]

SHIFT_ASSUMPTION = "the model's short rate is shifted by the function of time that reprices the market's discount curve"


@dataclass(frozen=True, eq=False, kw_only=True)
class _ScaledDiscount(DiscountCurve):
    """The market's curve times the model's bond prices to the `power`. Its `rates` are still the market's."""

    log_bond: LogBond
    power: int

    def integrated_rate(self, times: ArrayLike) -> Array:
        own = self.log_bond(np.ravel(times).astype(float)).reshape(np.shape(times)) if np.size(times) else 0.0
        return super().integrated_rate(times) - self.power * own


def non_random_discount(market: Market, log_bond: LogBond) -> DiscountCurve:
    """What discounts over and above the model's short rate."""
    return _scaled(market, log_bond, -1) if market.has_rates else market.discount_curve


def zero_curve(market: Market, log_bond: LogBond) -> DiscountCurve:
    """Today's default-free bond prices."""
    return market.discount_curve if market.has_rates else _scaled(market, log_bond, 1)


def _scaled(market: Market, log_bond: LogBond, power: int) -> DiscountCurve:
    curve = market.discount_curve
    return _ScaledDiscount(curve.times, curve.rates, log_bond=log_bond, power=power)
