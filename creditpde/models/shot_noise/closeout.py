"""What a party's default costs the other side of a CDS, over weighted states from a grid or a simulation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.pricing.counterparty import PositivePart, party_loss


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
    positive_part: PositivePart | None = None

    def losses(self, cds: Cds, coupon: float) -> Array:
        """What the other side loses in each state, weighted."""
        owed = self.sign * (self.legs[0] - coupon * self.legs[1])
        return np.asarray(self.weights * party_loss(cds, self.recovery, owed, self.positive_part, self.discounting))

    @property
    def sign(self) -> float:
        return 1.0 if self.sells else -1.0


def adjustment(cds: Cds, exposures: Sequence[Exposure], paths: int = 1) -> Callable[[float], float]:
    """CVA less DVA, as a function of the coupon."""
    return lambda coupon: sum(each.sign * float(each.losses(cds, coupon).sum()) for each in exposures) / paths
