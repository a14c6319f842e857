"""What is settled on simulated paths when the first risky party defaults, the reference not having gone before."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.contracts import Cds
from creditpde.models.structural.exposure import Exposure
from creditpde.models.structural.path_kernel import Defaults

PARTIES = ("seller", "buyer")


@dataclass(frozen=True, eq=False)
class Closeouts:
    """A column for each path. `before` and `after` the default are the protection leg and annuity, in today's money.

    `shares` has the seller's and the buyer's loss given default, or zero for one that stands.
    """

    cds: Cds
    before: Array
    after: Array
    shares: Array
    discounts: Array

    def losses(self, coupon: float) -> Array:
        """Two rows: what the seller's default costs the buyer, and what the buyer's costs the seller.

        If one jump takes both, whichever of them owes the close-out pays only its recovery.
        """
        cds, owed = self.cds, self.after[0] - coupon * self.after[1]
        if cds.collateral_threshold is not None:
            marked, limit = self.before[0] - coupon * self.before[1], cds.collateral_threshold / cds.notional
            owed -= marked - np.clip(marked, -limit * self.discounts, limit * self.discounts)
        claims = np.array([owed, -owed])
        return np.asarray(self.shares * (np.maximum(claims, 0) if cds.closeout == "risk-free" else claims))


@dataclass(frozen=True, eq=False)
class FirstDefaults:
    """The `paths` that end in a close-out: when, the reference's distance either side, and each name's loss rate."""

    paths: IndexArray
    times: Array
    before: Array
    after: Array
    reference_losses: Array
    party_losses: Array

    @classmethod
    def of(cls, defaults: Defaults, losses: Array, places: Sequence[str]) -> "FirstDefaults":
        """The reference is the first of `places`."""
        earliest = defaults.times[:, 1:].min(axis=1)
        paths = np.flatnonzero((earliest <= defaults.times[:, 0]) & (earliest < np.inf))
        fallen = defaults.times[paths, 1:] == earliest[paths, None]
        first, party_losses = 1 + fallen.argmax(axis=1), np.zeros((len(PARTIES), paths.size))
        party_losses[[PARTIES.index(place) for place in places[1:]]] = (losses[paths, 1:] * fallen).T
        before, after = defaults.before[paths, first, 0], defaults.after[paths, first, 0]
        return cls(paths, earliest[paths], before, after, losses[paths, 0], party_losses)

    def closeouts(self, cds: Cds, exposure: Exposure) -> Closeouts:
        """Where the same jump takes the reference too, its loss and the accrued coupon fall due."""
        schedule, times, shares = exposure.schedule, self.times, self.party_losses
        due = schedule.loss_discount(times, exposure.discount) * [self.reference_losses, schedule.accrued_at(times)]
        after = np.where(self.after > 0, exposure(times, self.after), due)
        before = after if cds.collateral_threshold is None else exposure(times, self.before)
        if cds.closeout == "none":
            shares = (shares > 0) / (shares > 0).sum(axis=0)
        return Closeouts(cds, before, after, shares, exposure.discount(times))
