"""What a counterparty's default costs, for each step and each distance of the reference, before any recovery."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.compiling import kernel
from creditpde.market.curves import DiscountCurve
from creditpde.models.structural import JumpDiffusion
from creditpde.models.structural.generator import down_law, down_overshoot
from creditpde.models.structural.grid_single import loss_past_barrier
from creditpde.pde.jumps.law import Overshoot
from creditpde.pde.jumps.maps import LineMap
from creditpde.pricing.grid import positive_part


@dataclass(frozen=True)
class Terms:
    """`sign` is 1 where the seller may default and −1 where the buyer may. `threshold` is per unit notional.

    Unless the contract is `settled`, it just ends, and the whole of its value is lost or gained.
    """

    coupon: float
    sign: float = 1.0
    settled: bool = True
    threshold: float | None = None


@dataclass(frozen=True, eq=False)
class Claims:
    """`unmoved` is for a default that leaves the reference where it is, at each step's early and late end (axis 1).

    `jumped` is the mean claim after a common jump, by the distance that the reference had before it.
    """

    unmoved: Array
    jumped: Array


@dataclass(frozen=True, eq=False)
class ReferenceLine:
    """The reference on a 1D mesh: what all trades on it share."""

    firm: JumpDiffusion
    discount: DiscountCurve
    mesh: pde.Mesh

    @cached_property
    def discounts(self) -> Array:
        return self.discount(np.column_stack([self.mesh.times[:-1], self.mesh.times[1:]]))[..., None]

    @cached_property
    def jump(self) -> LineMap:
        return down_law(self.firm).inside(self.mesh.nodes[0], 2)

    @cached_property
    def overshoot(self) -> Overshoot:
        return down_overshoot(self.firm, self.mesh.nodes[0])

    @cached_property
    def losses(self) -> Array:
        """Given a default at each of the overshoot's depths."""
        return loss_past_barrier(self.firm)(self.overshoot.depths)

    @cached_property
    def landing(self) -> Array:
        """The probability of landing on each node, then at each depth (rows), from each node (columns)."""
        inside = self.jump.apply(np.eye(self.mesh.shape[0]), 0)
        return np.ascontiguousarray(np.hstack([inside, self.overshoot.tails @ self.overshoot.weights]).T)


@dataclass(frozen=True, eq=False)
class RemainingLegs:
    """The risk-free legs in today's money up to their maturity, shaped (step, early or late, distance).

    If the reference defaults in a step, one unit of its loss is worth `paid`, and the coupon of one has `accrued`.
    """

    line: ReferenceLine
    protection: Array
    annuity: Array
    paid: Array
    accrued: Array

    def claims(self, terms: Terms, common_jumps: bool) -> Claims:
        """Collateral is the value just before the default, beyond the threshold either way: a jump leaves a gap."""
        line, value = self.line, terms.sign * (self.protection - terms.coupon * self.annuity)
        threshold = None if terms.threshold is None else terms.threshold * line.discounts[: len(value)]
        if not terms.settled:
            unmoved = value
        else:
            unmoved = positive_part(value) - (0 if threshold is None else positive_part(value - threshold))
        if not common_jumps:
            return Claims(unmoved, np.zeros_like(unmoved[:, 0]))
        due = terms.sign * (self.paid[:, None] * line.losses - terms.coupon * self.accrued[:, None])
        if threshold is None:
            passing = (np.maximum(due, 0) if terms.settled else due) @ line.overshoot.weights.T
            return Claims(unmoved, line.jump.apply(unmoved.mean(axis=1), 1) + passing @ line.overshoot.tails.T)
        collateral = (value - np.clip(value, -threshold, threshold)).mean(axis=1)
        return Claims(unmoved, _gap(np.hstack([value.mean(axis=1), due]), collateral, line.landing))


@kernel
def _gap(after: Array, collateral: Array, landing: Array) -> Array:
    gap = np.zeros_like(collateral)
    for step in range(len(after)):
        out, held = gap[step], collateral[step]
        for place in range(after.shape[1]):
            value, chances = after[step, place], landing[place]
            for origin in range(out.size):
                out[origin] += chances[origin] * max(value - held[origin], 0.0)
    return gap
