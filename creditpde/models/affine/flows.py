"""Claims as exponential-affine functions of the state, at any time before they end.

Amounts carry the non-random discount to today. Only the first factor's discounting starts at that time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.contracts.claims import Claim, Trigger
from creditpde.grids.quadrature import gauss_rule, subdivided
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.models.affine.accuracy import Accuracy
from creditpde.models.affine.process import Mask, Process
from creditpde.models.affine.survivor_sets import SurvivorSet, survivor_sets
from creditpde.models.affine.terms import Terms

# In years. It only matters for a continuous premium, since coupon dates are closer than this.
WIDEST_PANEL = 0.5
_REFERENCE = Trigger()


class Flows(NamedTuple):
    """Each term falls due after its duration, if the names in its row of `alive` have survived.

    `owners` says which of several valuations each term belongs to.
    """

    terms: Terms
    durations: Array
    alive: Mask
    owners: IndexArray

    @classmethod
    def join(cls, parts: Sequence["Flows"]) -> "Flows":
        return cls(
            Terms.join([part.terms for part in parts]),
            np.concatenate([part.durations for part in parts]),
            np.vstack([np.broadcast_to(part.alive, (len(part.terms), part.alive.shape[-1])) for part in parts]),
            np.concatenate([part.owners for part in parts]),
        )

    def expected(self, process: Process, tolerance: float, count: int) -> list[Terms]:
        """The value for each of `count` owners. They share their Riccati solutions."""
        values = process.expect(self.terms, self.durations, self.alive, tolerance)
        return [values.select(np.flatnonzero(self.owners == owner)) for owner in range(count)]


@dataclass(frozen=True, eq=False)
class AffineClaims:
    """`claims` that share their dates and end at the `trigger`. Terms have a row for each claim.

    With the number of a `seller` or a `buyer`, they end at that party's default on Chen and Filipović's terms: a
    default is paid for if the seller is alive at the payment. The buyer must be alive until the default or, if the
    payment waits for a coupon date, at the start of that period.
    """

    process: Process
    discount: DiscountCurve
    claims: Sequence[Claim]
    trigger: Trigger = _REFERENCE
    seller: int | None = None
    buyer: int | None = None

    @property
    def schedule(self) -> Schedule:
        return self.claims[0].schedule

    def edges(self, widest: float) -> Array:
        """Panels from today to the end, within which every cash flow is smooth."""
        breaks, schedule = self.discount.breaks, self.schedule
        stops = np.union1d(np.append(0.0, schedule.stops), breaks[(breaks > 0) & (breaks < schedule.end)])
        return subdivided(stops, widest)

    def today(self, accuracy: Accuracy) -> Array:
        return self.at(np.zeros(1), accuracy)[0](self.process.initial)

    def at(self, times: Array, accuracy: Accuracy) -> list[Terms]:
        """The values at each of the `times`, as functions of the state then."""
        return self.flows(times, accuracy).expected(self.process, accuracy.tolerance, times.size)

    def flows(self, times: Array, accuracy: Accuracy) -> Flows:
        """All that falls due after each of the `times`, which are the owners."""
        return Flows.join([*self._running_flows(times, accuracy), *self._dated_flows(times, accuracy.tolerance)])

    def _running_flows(self, times: Array, accuracy: Accuracy) -> Iterator[Flows]:
        """Default payments and a continuous premium, on the nodes of a quadrature rule."""
        process, schedule = self.process, self.schedule
        due, widths, owners = self._quadrature(times, accuracy)
        for rates, alive in self._payment_rates(due, accuracy.tolerance):
            terms, observed = replace(rates, weights=rates.weights * widths), due
            if self.buyer is not None and schedule.loss_at_period_end and not schedule.continuous:
                observed = schedule.stops[schedule.period(due)]
                terms = process.expect(terms, due - observed, alive & ~process.mask(self.buyer), accuracy.tolerance)
            yield Flows(terms, observed - times[owners], alive, owners)

    def _dated_flows(self, times: Array, tolerance: float) -> Iterator[Flows]:
        """Each coupon's value when its period ends, which may be a few days before it is paid."""
        process, dated = self.process, [claim.dated(self.discount) for claim in self.claims]
        earned, waits = dated[0].earned, dated[0].waits
        coupons = process.ones(np.array([each.amounts for each in dated]))
        if process.has_short_rate:
            coupons = process.expect(coupons, waits, False, tolerance)
        owners, periods = np.nonzero(earned > times[:, None])
        for terms, alive in self._while_running(coupons.select(periods)):
            yield Flows(terms, earned[periods] - times[owners], alive, owners)

    def _payment_rates(self, times: Array, tolerance: float) -> Iterator[tuple[Terms, Mask]]:
        """The yearly rates at which payments fall due at each time, with the names that must be alive then."""
        process = self.process
        seller_survives = 1 - process.hits @ process.mask(self.seller)
        for by_name, payment in self._default_payments(times, tolerance):
            # Each event moves the counters before the payment is valued.
            moved = np.exp(payment.exponents[:, process.counters] @ process.hits.T)
            for each in self._survivor_sets:
                by_event = moved * seller_survives * (each.shares @ by_name)
                yield replace(payment, slopes=by_event @ process.intensities), each.alive
        if self.schedule.continuous:
            premiums = np.array([claim.running(times, self.discount) for claim in self.claims])
            yield from self._while_running(process.ones(premiums))

    def _default_payments(self, times: Array, tolerance: float) -> Iterator[tuple[Array, Terms]]:
        """What a default at each time is then worth, in parts, each with its multiple for a default of each name."""
        process, names = self.process, list(self.trigger.names)
        fixed, per_loss = np.swapaxes([claim.at_default(times, self.discount) for claim in self.claims], 0, 1)
        waits, exponents = self.claims[0].waits(times), process.recovery_exponents

        def awaited(exponent: Array, weights: Array) -> Terms:
            return process.expect(Terms.exponential(exponent, weights), waits, process.mask(self.seller), tolerance)

        without_recovery = awaited(np.zeros_like(process.initial), fixed + per_loss)
        if not exponents[names].any() and not np.ptp(process.recoveries[names]):
            # One fixed recovery needs no terms of its own, which halves their number.
            loss = 1 - process.recoveries[names[0]]
            yield np.ones(process.names), replace(without_recovery, weights=fixed + per_loss * loss)
            return
        yield np.ones(process.names), without_recovery
        for exponent in {exponents[name].tobytes(): exponents[name] for name in names}.values():
            recovered = awaited(exponent, -per_loss) if exponent.any() else replace(without_recovery, weights=-per_loss)
            yield process.recoveries * (exponents == exponent).all(axis=1), recovered

    def _while_running(self, premiums: Terms) -> Iterator[tuple[Terms, Mask]]:
        return ((replace(premiums, weights=each.weight * premiums.weights), each.alive) for each in self._survivor_sets)

    @cached_property
    def _survivor_sets(self) -> list[SurvivorSet]:
        parties = tuple(party for party in (self.seller, self.buyer) if party is not None)
        return survivor_sets(replace(self.trigger, ended_by=parties), self.process.hits)

    def _quadrature(self, times: Array, accuracy: Accuracy) -> tuple[Array, Array, IndexArray]:
        """Gauss nodes and weights from each of the `times` to the end, and which time each is for."""
        # A name near default loses its mass early, so the first panels double from the process's own time scale.
        doubling = 2.0 ** np.arange(1, 40) / max(self.process.speed, 1e-9)
        first = np.maximum(times, self.schedule.start)[:, None]
        stops = np.maximum(self.edges(WIDEST_PANEL), first)
        early = np.minimum(first + doubling[doubling < WIDEST_PANEL], self.schedule.end)
        edges = np.sort(np.hstack([stops, early]), axis=1)
        owners, panels = np.nonzero(np.diff(edges) > 0)
        starts, widths = edges[owners, panels, None], np.diff(edges)[owners, panels, None]
        shares, weights = unit_rule(accuracy)
        return (starts + widths * shares).ravel(), (widths * weights).ravel(), np.repeat(owners, shares.size)


def unit_rule(accuracy: Accuracy) -> tuple[Array, Array]:
    """The accuracy's nodes and weights from zero to one."""
    nodes, weights = gauss_rule(np.linspace(0, 1, accuracy.parts + 1), accuracy.points)
    return nodes.ravel(), weights.ravel()


def values_today(contracts: Sequence[AffineClaims], accuracy: Accuracy) -> list[Array]:
    """Of several sets of claims on one process, which share their Riccati solutions."""
    process, each = contracts[0].process, [claims.flows(np.zeros(1), accuracy) for claims in contracts]
    flows = Flows.join([part._replace(owners=part.owners + owner) for owner, part in enumerate(each)])
    return [terms(process.initial) for terms in flows.expected(process, accuracy.tolerance, len(contracts))]
