"""Contracts as the methods see them: payments, and the default that ends them."""

from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.contracts.portfolio import Index, Tranche
from creditpde.contracts.single_name import Bond
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule

# Names are numbered as in `Job.names`: the references, then the seller and the buyer.
Names = tuple[int, ...]


@dataclass(frozen=True)
class Trigger:
    """The default that ends a claim: the `n`-th among `names`. Names that default together pay their mean loss.

    An earlier default of a name in `ended_by` ends the claim with nothing paid. A claim on a `pool` ends bit by bit
    instead, as defaults wear its notional down.
    """

    names: Names = (0,)
    n: int = 1
    ended_by: Names = ()
    pool: Index | Tranche | None = None

    @property
    def set_count(self) -> int:
        """How many sets `first_defaults` gives."""
        return sum(comb(len(self.names), defaults) for defaults in range(self.n))

    def first_defaults(self) -> dict[Names, int]:
        """Sets of names, with multiples of their first-to-default claims that add up to this one.

        This is inclusion and exclusion. For two names, second to default = one name + the other − first to default.
        """
        fewest = len(self.names) - self.n + 1
        return {
            members: (-1) ** (size - fewest) * comb(size - 1, fewest - 1)
            for size in range(fewest, len(self.names) + 1)
            for members in combinations(self.names, size)
        }


class DatedPayments(NamedTuple):
    """Each of `amounts` is due if there has been no default by its time in `earned`, and is paid `waits` later."""

    earned: Array
    waits: Array
    amounts: Array


class DefaultPayment(NamedTuple):
    """A default pays `fixed` + `per_loss` × (1 − recovery)."""

    fixed: Array
    per_loss: Array


@dataclass(frozen=True, eq=False)
class Claim:
    """Payments per unit notional on the dates of a schedule.

    Until the default it pays `coupon` a year, and `principal` at the end. The default pays `on_default`, plus `loss`
    times (1 − recovery), plus any accrued coupon: when the schedule says, or at maturity if it is `deferred`.
    Each method gives today's values under the `discount` curve.
    """

    schedule: Schedule
    coupon: float = 0.0
    loss: float = 0.0
    on_default: float = 0.0
    principal: float = 0.0
    deferred: bool = False

    def running(self, times: Array, discount: DiscountCurve) -> Array:
        """The yearly rate at which a continuous coupon is paid."""
        return self.coupon * self.schedule.running_premium(times, discount)

    def dated(self, discount: DiscountCurve) -> DatedPayments:
        schedule = self.schedule
        amounts = self.coupon * schedule.coupons(discount)
        if self.principal:
            amounts[-1] += self.principal * discount(schedule.payments[-1])
        return DatedPayments(schedule.period_ends, np.maximum(schedule.payments - schedule.period_ends, 0), amounts)

    def at_default(self, times: Array, discount: DiscountCurve) -> DefaultPayment:
        schedule = self.schedule
        paid = schedule.covers(times) * discount(self.payment_times(times))
        accrued = self.coupon * schedule.accrued_at(times) if self.coupon else 0.0
        return DefaultPayment(paid * (self.on_default + accrued), paid * self.loss)

    def default_amount(self, times: Array, losses: ArrayLike, discount: DiscountCurve) -> Array:
        """What a default at each time pays, given one less its recovery."""
        fixed, per_loss = self.at_default(times, discount)
        return np.asarray(fixed + per_loss * np.asarray(losses))

    @property
    def pays_at_once(self) -> bool:
        return not (self.deferred or self.schedule.loss_at_period_end)

    def payment_times(self, times: Array) -> Array:
        """When a default at each time is paid for."""
        if self.deferred:
            return np.full(np.shape(times), self.schedule.end)
        return times if self.pays_at_once else self.schedule.payments[self.schedule.period(times)]

    def waits(self, times: Array) -> Array:
        """How long after a default at each time its payment comes."""
        return np.maximum(self.payment_times(times) - times, 0)


class SwapClaims(NamedTuple):
    """A swap's two legs. The annuity is the premium leg of a coupon of one."""

    protection: Claim
    annuity: Claim


def swap_claims(schedule: Schedule) -> SwapClaims:
    return SwapClaims(Claim(schedule, loss=1.0), Claim(schedule, coupon=1.0))


def bond_claim(bond: Bond, schedule: Schedule) -> Claim:
    """The recovery is a fraction of the notional, and so one less the loss."""
    recovers = float(bond.recovery_paid != "never")
    deferred = bond.recovery_paid == "maturity"
    return Claim(schedule, bond.coupon_bp / 1e4, -recovers, recovers, principal=1.0, deferred=deferred)


def tranche_loss(index_loss: ArrayLike, tranche: Tranche) -> Array:
    """The fraction of the tranche that is gone once the index has lost `index_loss` of its notional."""
    width = tranche.detachment - tranche.attachment
    return np.asarray(np.clip((np.asarray(index_loss) - tranche.attachment) / width, 0.0, 1.0))
