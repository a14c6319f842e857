"""The close-out and collateral terms between two parties. They know only money.

With V the risk-free value that the defaulting party owes, and H the threshold:

- the collateral held is C = (V − H)⁺ − (−V − H)⁺, from the value just before the default;
- the claim is the value just after it, which sees any common jump or contagion;
- the exposure is (claim − C)⁺, and all but the party's recovery of that is lost.

So collateral that was posted to the defaulter, and is no longer owed, is a claim too.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Cds


@dataclass(frozen=True)
class Agreement:
    """`threshold` is per unit notional, and None without collateral.

    Unless the agreement `settles`, the trades just end at a default, and their whole value is lost or gained.
    Values are in today's money, so each method takes the `discount` factor that turns the threshold into that.
    """

    settles: bool = True
    threshold: float | None = None

    @classmethod
    def of(cls, cds: Cds, notional: float) -> Self:
        threshold = None if cds.collateral_threshold is None else cds.collateral_threshold / notional
        return cls(cds.closeout == "risk-free", threshold)

    @property
    def has_collateral(self) -> bool:
        return self.threshold is not None

    def collateral(self, before: Array, discount: Array) -> Array:
        """What the surviving party holds. It is negative where that party has posted."""
        if self.threshold is None:
            return np.zeros_like(before)
        return before - np.clip(before, -self.threshold * discount, self.threshold * discount)

    def exposure(
        self, before: Array, after: Array, discount: Array, positive: Callable[[Array], Array] | None = None
    ) -> Array:
        """From the value owed just before and just after the default. A grid gives its own `positive` part.

        With the gap g = after − before, the exposure is the claim held between (g − H)⁺ and (g + H)⁺. Written so, each
        of its kinks is the positive part of something smooth, which a grid can correct for however small H is.
        """
        positive = positive or (lambda values: np.maximum(values, 0.0))
        if not self.settles:
            return after
        if self.threshold is None:
            return positive(after)
        gap, threshold = after - before, self.threshold * discount
        least, most = positive(gap - threshold), positive(gap + threshold)
        return least + positive(after - least) - positive(after - most)
