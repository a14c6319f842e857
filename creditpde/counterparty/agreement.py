"""The close-out and collateral terms between two parties. They know only money.

With V the risk-free value that the defaulting party owes, H its threshold, H′ the survivor's, and M the initial margin:

- the collateral held is C = (V − H)⁺ − (−V − H′)⁺, from the value just before the default;
- the claim is the value just after it, which sees any common jump or contagion. With a margin period, it is the value
  at that period's end plus the payments missed meanwhile;
- the exposure is (claim − C − M)⁺, and all but the party's recovery of that is lost.

So collateral that was posted to the defaulter, and is no longer owed, is a claim too.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Cds

_DAYS_A_YEAR = 365


@dataclass(frozen=True)
class Agreement:
    """The terms that hold when one party defaults. Amounts are per unit notional, and `margin_period` is in years.

    `threshold` is the defaulter's, and `survivor_threshold` the other side's. Either is infinite if that side never
    posts. Unless the agreement `settles`, the trades just end at a default, and their whole value is lost or gained.
    Values are in today's money, so each method takes the `discount` factor to the time of the default.
    """

    settles: bool = True
    threshold: float = math.inf
    survivor_threshold: float = math.inf
    initial_margin: float = 0.0
    margin_period: float = 0.0

    @classmethod
    def of(cls, cds: Cds, notional: float, we_default: bool = False) -> Self:
        """From the contract's keys, for the other side's default or for our own."""
        theirs = math.inf if cds.collateral_threshold is None else cds.collateral_threshold
        ours = theirs if cds.own_threshold is None else math.inf if cds.own_threshold == "never" else cds.own_threshold
        defaulter, survivor = (ours, theirs) if we_default else (theirs, ours)
        return cls(
            settles=cds.closeout == "risk-free",
            threshold=(defaulter + cds.minimum_transfer) / notional,
            survivor_threshold=(survivor + cds.minimum_transfer) / notional,
            initial_margin=cds.initial_margin / notional,
            margin_period=cds.margin_period_days / _DAYS_A_YEAR,
        )

    @property
    def has_collateral(self) -> bool:
        """Whether either side posts as the value moves, so that the value before a default matters."""
        return min(self.threshold, self.survivor_threshold) < math.inf

    def held(self, before: Array, discount: Array, positive: Callable[[Array], Array] | None = None) -> Array:
        """The collateral and the initial margin that the survivor holds. It is negative where it has posted more."""
        positive = positive or _positive_part
        received = positive(before - self.threshold * discount) if self.threshold < math.inf else np.zeros_like(before)
        posted = positive(-before - self.survivor_threshold * discount) if self.survivor_threshold < math.inf else 0.0
        return np.asarray(received - posted + self.initial_margin * discount)

    def exposure(
        self, before: Array, claim: Array, discount: Array, positive: Callable[[Array], Array] | None = None
    ) -> Array:
        """From the value owed just before the default, and the claim. A grid gives its own `positive` part.

        With the gap g = claim − M − before, it is claim − M kept between (g − H′)⁺ and (g + H)⁺. Written so, each kink
        is the positive part of something smooth, which a grid can correct for however small the thresholds are.
        """
        positive = positive or _positive_part
        if not self.settles:
            return claim
        if self.initial_margin:
            claim = claim - self.initial_margin * discount
        if self.survivor_threshold < math.inf:
            least = positive(claim - before - self.survivor_threshold * discount)
            exposure = least + positive(claim - least)
        else:
            exposure = positive(claim)
        if self.threshold < math.inf:
            exposure = exposure - positive(claim - positive(claim - before + self.threshold * discount))
        return exposure


def _positive_part(values: Array) -> Array:
    return np.asarray(np.maximum(values, 0.0))
