"""When, how and where a counterparty defaults before the reference: what one forward 2D solve finds.

By Green's formula, the adjustment for any trade on the pair is then a sum of its claims against these masses.
"""

from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.models.structural import JumpDiffusion
from creditpde.pde.flux import Flux
from creditpde.pricing.structural.closeout import Claims
from creditpde.pricing.structural.generator import PARTY_BARRIER, Pair
from creditpde.pricing.structural.grid_single import loss_past_barrier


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
            else flux.jumping_from(PARTY_BARRIER, jump, party and loss_past_barrier(party))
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


def after_default(flux: Flux, barrier: str, other: Array) -> float:
    """The mean of the other firm's 1D history at the moment when a firm falls alone through `barrier`."""
    steps = len(other)
    creeping, jumping = flux.creeping_weights(barrier)[:steps], flux.jumping(barrier)[:steps]
    return float(np.vdot(creeping, other) + np.einsum("si,sei->", jumping, other) / 2)
