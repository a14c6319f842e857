"""When, how and where a counterparty defaults before the reference: what one forward 2D solve finds.

By Green's formula, the adjustment for any trade on the pair is then a sum of its claims against these masses.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from creditpde.arrays import Array
from creditpde.compiling import kernel
from creditpde.models.structural import JumpDiffusion
from creditpde.models.structural.closeout import Claims, ReferenceLine, RemainingLegs, Terms
from creditpde.models.structural.generator import PARTY_BARRIER, Pair
from creditpde.models.structural.grid_single import loss_past_barrier
from creditpde.pde.flux import Flux


@dataclass(frozen=True, eq=False)
class PartyDefault:
    """Masses by step and by the reference's distance just before. `creeping` has each step's two ends on axis 1."""

    creeping: Array
    own_jump: Array
    common_jump: Array

    @classmethod
    def of(cls, flux: Flux, pair: Pair, party: JumpDiffusion | None = None) -> "PartyDefault":
        """With `party`, the masses are weighted by its loss given default."""
        creeping = flux.creeping_weights(PARTY_BARRIER) * (1 - party.recovery if party else 1)
        own_jump, common_jump = (
            np.zeros_like(creeping[:, 0])
            if jump is None
            else flux.jumping_from(PARTY_BARRIER, jump, loss_past_barrier(party) if party else None)
            for jump in (pair.own_y, pair.common)
        )
        return cls(creeping, own_jump, common_jump)

    def losses(self, claims: Claims) -> Array:
        """A row each for creeping, the own jump and the common jump, with a column for each step of the claims."""
        steps = len(claims.unmoved)
        return np.array(
            [
                np.einsum("sei,sei->s", self.creeping[:steps], claims.unmoved),
                np.einsum("si,sei->s", self.own_jump[:steps], claims.unmoved) / 2,
                np.einsum("si,si->s", self.common_jump[:steps], claims.jumped),
            ]
        )


@dataclass(frozen=True, eq=False)
class Costs:
    """`PartyDefault.losses` summed over the steps, for one trade after another, without an array of claims."""

    default: PartyDefault
    line: ReferenceLine
    common_jumps: bool

    def by_cause(self, legs: RemainingLegs, terms: Terms) -> Array:
        """By creeping, by the party's own jump and by a common jump."""
        return self._sum(self._weights, legs, terms)

    def total(self, legs: RemainingLegs, terms: Terms) -> float:
        return float(self._sum(self._total_weights, legs, terms).sum())

    def _sum(self, weights: Array, legs: RemainingLegs, terms: Terms) -> Array:
        if terms.threshold is not None or not terms.settled:
            return np.asarray(self.default.losses(legs.claims(terms, self.common_jumps)).sum(axis=1))
        alive, fallen = (legs.protection, legs.annuity), (legs.paid, legs.accrued, *self._both_fall)
        return _positive_claims(terms.sign, terms.coupon, weights, *alive, *fallen)

    @cached_property
    def _weights(self) -> Array:
        """On the claim where the reference lands: (cause, step, early or late, distance)."""
        default = self.default
        landed = self.line.jump.transposed().apply(default.common_jump, 1) if self.common_jumps else default.common_jump
        weights = np.empty((3, *default.creeping.shape))
        weights[0], weights[1], weights[2] = default.creeping, default.own_jump[:, None] / 2, landed[:, None] / 2
        return weights

    @cached_property
    def _total_weights(self) -> Array:
        return np.asarray(self._weights.sum(axis=0, keepdims=True))

    @cached_property
    def _both_fall(self) -> tuple[Array, Array]:
        """The reference's distinct losses, and the mass in each step that a common jump takes to each."""
        if not self.common_jumps:
            return np.empty(0), np.empty((len(self.default.creeping), 0))
        losses, place = np.unique(self.line.losses, return_inverse=True)
        weights = self.line.overshoot.weights @ np.eye(losses.size)[place]
        return losses, self.default.common_jump @ self.line.overshoot.tails @ weights


def after_default(flux: Flux, barrier: str) -> Array:
    """Weights on the other firm's 1D history for its mean at the moment when a firm falls alone through `barrier`."""
    return flux.creeping_weights(barrier) + flux.jumping(barrier)[:, None] / 2


@kernel
def _positive_claims(
    sign: float,
    coupon: float,
    weights: Array,
    protection: Array,
    annuity: Array,
    paid: Array,
    accrued: Array,
    losses: Array,
    masses: Array,
) -> Array:
    """Each row of `weights` against the value's `positive_part`. The last row also gets what both names' fall costs."""
    size = protection.shape[2]
    sums, totals, value, claim = np.zeros((len(weights), size)), np.zeros(len(weights)), np.empty(size), np.empty(size)
    for step in range(len(protection)):
        for end in range(2):
            for i in range(size):
                value[i] = sign * (protection[step, end, i] - coupon * annuity[step, end, i])
            claim[0], claim[size - 1] = max(value[0], 0.0), max(value[size - 1], 0.0)
            for i in range(size - 2):
                here, rise = value[i + 1], abs(value[i + 2] - value[i]) / 2
                nearness = 1 - abs(here) / rise if abs(here) < rise else 0.0
                claim[i + 1] = max(here, 0.0) + rise * nearness * (nearness * nearness - 0.5) / 6
            for cause in range(len(weights)):
                for i in range(size):
                    sums[cause, i] += weights[cause, step, end, i] * claim[i]
        for k in range(losses.size):
            totals[-1] += masses[step, k] * max(sign * (paid[step] * losses[k] - coupon * accrued[step]), 0.0)
    for cause in range(len(weights)):
        for i in range(size):
            totals[cause] += sums[cause, i]
    return totals
