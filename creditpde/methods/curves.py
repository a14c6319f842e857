"""Any claim's value from the law of its default time, in each of the three forms that models give that law."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.contracts.claims import Claim, swap_claims
from creditpde.contracts.legs import Legs, curve_legs
from creditpde.estimate import Estimate
from creditpde.grids.adaptive import integrate
from creditpde.market.curves import DiscountCurve, SurvivalCurve
from creditpde.market.schedule import Schedule


class Curves(ABC):
    """The law of one default time. `discount` is the part of discounting that is not inside the curves."""

    discount: DiscountCurve

    @abstractmethod
    def values(self, claims: Sequence[Claim]) -> list[Estimate[float]]:
        """Of claims that share their dates."""

    def legs(self, schedule: Schedule) -> Legs:
        protection, annuity = self.values(swap_claims(schedule))
        error = max(protection.error_estimate or 0.0, annuity.error_estimate or 0.0)
        return Legs(protection.value, annuity.value, schedule.rebate(self.discount), error)


class Densities(NamedTuple):
    """At each time: survival, the density of default, and that density times one less the recovery.

    `error` bounds that of survival, and of a density's integral up to these times.
    """

    survival: Array
    default: Array
    loss: Array
    error: float = 0.0


@dataclass(frozen=True, eq=False)
class DensityCurves(Curves):
    """`densities(times, waits)` may have kinks at `breaks`.

    Random rates belong inside it, each entry being discounted until its wait after its time. Else it ignores `waits`.
    """

    densities: Callable[[Array, Array], Densities]
    discount: DiscountCurve
    breaks: ArrayLike = ()

    def values(self, claims: Sequence[Claim]) -> list[Estimate[float]]:
        schedule, discount, curve_errors = claims[0].schedule, self.discount, []

        def payment_rates(times: Array) -> Array:
            found = self.densities(times, claims[0].waits(times))
            curve_errors.append(found.error)
            waiting = schedule.continuous and not claims[0].pays_at_once
            survival = self.densities(times, 0 * times).survival if waiting else found.survival
            rates = []
            for claim in claims:
                payment = claim.at_default(times, discount)
                at_default = payment.fixed * found.default + payment.per_loss * found.loss
                rates.append(at_default + claim.running(times, discount) * survival)
            return np.array(rates)

        integrals, error = integrate(payment_rates, _panel_edges(schedule, discount, self.breaks))
        dated = [claim.dated(discount) for claim in claims]
        at_dates = self.densities(dated[0].earned, dated[0].waits)
        curve_error = max(at_dates.error, *curve_errors)
        return [
            Estimate(float(integral + each.amounts @ at_dates.survival), error + curve_error * _size(claim, discount))
            for claim, integral, each in zip(claims, integrals, dated, strict=True)
        ]


class Totals(NamedTuple):
    """By each time, per unit notional: the notional that has defaulted, and the loss. `error` bounds that of both."""

    defaulted: Array
    loss: Array
    error: float = 0.0


@dataclass(frozen=True, eq=False)
class CumulativeCurves(Curves):
    """For a law with no density at hand, or for a portfolio. `totals(times)` may have kinks at `breaks`.

    A payment f(t) on default is integrated by parts in each period: ∫ f dG = [f G] − ∫ f′ G dt.
    """

    totals: Callable[[Array], Totals]
    discount: DiscountCurve
    breaks: ArrayLike = ()

    def values(self, claims: Sequence[Claim]) -> list[Estimate[float]]:
        schedule, discount = claims[0].schedule, self.discount
        accrual_rate = schedule.accrual_rate * (schedule.accrual and not schedule.continuous)

        def integrands(times: Array) -> Array:
            found, rows = self.totals(times), []
            for claim in claims:
                # f′ has two parts: a payment made at once is discounted more and more, and the coupon accrues.
                payment, decay = claim.at_default(times, discount), discount.rate(times) * claim.pays_at_once
                accruing = claim.coupon * accrual_rate * discount(claim.payment_times(times))
                by_parts = (decay * payment.fixed - accruing) * found.defaulted + decay * payment.per_loss * found.loss
                rows.append(by_parts + claim.running(times, discount) * (1 - found.defaulted))
            return np.array(rows)

        integrals, error = integrate(integrands, _panel_edges(schedule, discount, self.breaks))
        stops, values = schedule.stops, []
        at_stops, middles = self.totals(stops), (stops[1:] + stops[:-1]) / 2
        for claim, value in zip(claims, integrals, strict=True):
            for sign, ends in ((-1, slice(None, -1)), (1, slice(1, None))):
                paid = discount(stops[ends] if claim.pays_at_once else claim.payment_times(middles))
                fixed = claim.on_default + claim.coupon * accrual_rate * (stops[ends] - schedule.accrual_origins)
                value += sign * paid @ (fixed * at_stops.defaulted[ends] + claim.loss * at_stops.loss[ends])
            value += claim.dated(discount).amounts @ (1 - at_stops.defaulted[1:])
            # By parts, an error in the curves counts at both ends of the claim's life.
            values.append(Estimate(float(value), error + 2 * at_stops.error * _size(claim, discount)))
        return values


@dataclass(frozen=True, eq=False)
class FlatHazardCurves(Curves):
    """Hazard rates that are flat between dates, and a fixed recovery. Every integral is in closed form."""

    curve: SurvivalCurve
    recovery: float
    discount: DiscountCurve

    def values(self, claims: Sequence[Claim]) -> list[Estimate[float]]:
        schedule = claims[0].schedule
        unit = curve_legs(schedule, self.discount, self.curve, recovery=0.0)
        at_maturity, (first, last) = float(self.discount(schedule.end)), self.curve([schedule.start, schedule.end])
        values = []
        for claim in claims:
            on_default = at_maturity * (first - last) if claim.deferred else unit.protection
            paid = claim.on_default + claim.loss * (1 - self.recovery)
            value = paid * on_default + claim.coupon * unit.annuity + claim.principal * at_maturity * last
            values.append(Estimate(float(value), unit.error * (abs(paid) + abs(claim.coupon) + claim.principal)))
        return values


def _panel_edges(schedule: Schedule, discount: DiscountCurve, breaks: ArrayLike) -> Array:
    edges = np.unique(np.concatenate([schedule.stops, discount.breaks, np.asarray(breaks, dtype=float)]))
    return edges[(edges >= schedule.start) & (edges <= schedule.end)]


def _size(claim: Claim, discount: DiscountCurve) -> float:
    """The most that the claim can pay, which is how far an error of one in a probability could move its value."""
    schedule = claim.schedule
    at_most = abs(claim.loss) + abs(claim.on_default) + claim.principal + abs(claim.coupon) * (1 + schedule.end)
    return at_most * float(np.max(discount(schedule.stops), initial=1.0))
