"""What a party's default does to the buyer of a CDS, over weighted states from a grid or a simulation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Cds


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


def adjustment(cds: Cds, exposures: Sequence[Exposure], paths: int = 1) -> Callable[[float], float]:
    """CVA less DVA, as a function of the coupon."""
    return lambda coupon: -sum(float(exposure.changes(cds, coupon).sum()) for exposure in exposures) / paths
