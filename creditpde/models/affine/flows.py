"""A swap's legs as exponential-affine functions of the state, at any time before it ends.

Amounts carry the setting's non-random discount to today; only the first factor's discounting starts at that time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array, IndexArray
from creditpde.grids.quadrature import gauss_rule, subdivided
from creditpde.market.schedule import Schedule
from creditpde.models.affine.cover import Branch, Cover
from creditpde.models.affine.process import Mask
from creditpde.models.affine.setting import Accuracy, Setting
from creditpde.models.affine.terms import Terms

# The rows of a swap's terms.
PROTECTION, ANNUITY, RECOVERED = range(3)
_WIDEST_PANEL = 0.5

# Terms, the time until each is due, and the names that must survive until then.
Pending: TypeAlias = tuple[Terms, Array, Mask]


@dataclass(frozen=True, eq=False)
class Flow:
    """Amounts that are due at some times if the `alive` names have survived: one term for each time."""

    terms: Terms
    alive: Mask


@dataclass(frozen=True, eq=False)
class AffineSwap:
    setting: Setting
    schedule: Schedule
    cover: Cover
    upfront: float = 0.0

    @property
    def observes_buyer_early(self) -> bool:
        """The paper's swap pays at a period's end if the buyer was alive at its start."""
        return self.cover.buyer is not None and self.schedule.loss_at_period_end and not self.schedule.continuous

    def edges(self, widest: float = _WIDEST_PANEL) -> Array:
        """Panels from today to the end, within which every cash flow is smooth."""
        breaks = self.setting.discount.breaks
        stops = np.union1d(np.append(0.0, self.schedule.stops), breaks[(breaks > 0) & (breaks < self.schedule.end)])
        return subdivided(stops, widest)

    def legs(self, accuracy: Accuracy, starts: ArrayLike = 0.0) -> Terms:
        """The three rows for each of the `starts` in turn, as functions of the state then."""
        parts = self.pending(accuracy, np.atleast_1d(np.asarray(starts, dtype=float)))
        return self.setting.process.expect(*joined(parts), accuracy.tolerance)

    def pending(self, accuracy: Accuracy, nows: Array) -> list[Pending]:
        rules = [self._rule(now, accuracy) for now in nows]
        times, weights = (np.concatenate(column) for column in zip(*rules, strict=True))
        owners = np.repeat(np.arange(nows.size), [rule[0].size for rule in rules])
        parts = []
        for flow in self.running_flows(times, accuracy.tolerance):
            terms, seen = replace(flow.terms, weights=flow.terms.weights * weights), times
            if self.observes_buyer_early:
                seen = self.schedule.stops[self.schedule.period(times)]
                without_buyer = flow.alive & ~self.setting.mask(self.cover.buyer)
                terms = self.setting.process.expect(terms, times - seen, without_buyer, accuracy.tolerance)
            parts.append((in_own_rows(terms, owners, nows.size), seen - nows[owners], flow.alive))
        owners, due = np.nonzero(self.schedule.period_ends > nows[:, None])
        for flow in self.coupon_flows(accuracy.tolerance):
            terms = in_own_rows(flow.terms.select(due), owners, nows.size)
            parts.append((terms, self.schedule.period_ends[due] - nows[owners], flow.alive))
        return parts

    def running_flows(self, times: Array, tolerance: float) -> Iterator[Flow]:
        """The yearly rates at which default payments and a continuous premium fall due."""
        process = self.setting.process
        branches = self.cover.branches(process.hits)
        for names, payment in self.default_payments(times, tolerance):
            # Each event moves the counters before the payment is valued.
            moved = np.exp(payment.exponents[:, process.counters] @ process.hits.T)
            for branch in branches:
                slopes = (moved * (branch.shares @ names)) @ process.intensities
                yield Flow(replace(payment, slopes=slopes), branch.alive)
        if self.schedule.continuous:
            premium = process.ones(_row(ANNUITY, self.schedule.running_premium(times, self.setting.discount)))
            yield from _scaled(premium, branches)

    def coupon_flows(self, tolerance: float) -> Iterator[Flow]:
        """Each coupon's value when its period ends, which may be a few days before it is paid."""
        process, schedule = self.setting.process, self.schedule
        coupons = process.ones(_row(ANNUITY, schedule.coupons(self.setting.discount)))
        waited = process.expect(coupons, np.maximum(schedule.payments - schedule.period_ends, 0), False, tolerance)
        return _scaled(waited, self.cover.branches(process.hits))

    def default_payments(self, times: Array, tolerance: float) -> Iterator[tuple[Array, Terms]]:
        """What a default at each time is then worth, in parts, each with its multiple for a default of each name."""
        setting, schedule = self.setting, self.schedule
        paid = schedule.loss_discount(times, setting.discount)
        waits = np.maximum(schedule.payments[schedule.period(times)] - times, 0) * schedule.loss_at_period_end

        def awaited(exponent: Array, weights: Array) -> Terms:
            terms = Terms.exponential(exponent, weights)
            return setting.process.expect(terms, waits, setting.mask(self.cover.seller), tolerance)

        weights = _row(PROTECTION, paid) + _row(ANNUITY, paid * schedule.accrued_at(times))
        notional = awaited(np.zeros_like(setting.process.initial), weights)
        yield np.ones(len(setting.names)), notional
        weights = _row(RECOVERED, paid) - _row(PROTECTION, paid)
        exponents = setting.recovery_exponents
        for exponent in {exponents[name].tobytes(): exponents[name] for name in self.cover.references}.values():
            recoveries = setting.recoveries * (exponents == exponent).all(axis=1)
            yield recoveries, awaited(exponent, weights) if exponent.any() else replace(notional, weights=weights)

    def _rule(self, now: float, accuracy: Accuracy) -> tuple[Array, Array]:
        edges, first = self.edges(), max(now, self.schedule.start)
        edges = np.append(first, edges[edges > first])
        # A name near default loses its mass early, so panels grow geometrically from the process's own time scale.
        graded = 2.0 ** np.arange(1, 40) / max(self.setting.process.speed, 1e-9)
        edges = np.union1d(edges, first + graded[graded < min(_WIDEST_PANEL, edges[-1] - first)])
        cut = np.arange(accuracy.parts * (edges.size - 1) + 1) / accuracy.parts
        times, weights = gauss_rule(np.interp(cut, np.arange(edges.size), edges), accuracy.points)
        return times.ravel(), weights.ravel()


def values_today(swaps: Sequence[AffineSwap], accuracy: Accuracy) -> Array:
    """The three rows of each of several swaps in one setting, which share their Riccati solutions."""
    parts = [
        (in_own_rows(terms, np.full(len(terms), owner), len(swaps)), durations, alive)
        for owner, swap in enumerate(swaps)
        for terms, durations, alive in swap.pending(accuracy, np.zeros(1))
    ]
    process = swaps[0].setting.process
    return process.expect(*joined(parts), accuracy.tolerance)(process.initial).reshape(len(swaps), 3)


def in_own_rows(terms: Terms, owners: IndexArray, count: int) -> Terms:
    """Repeat the rows `count` times, with each term only in those of its owner."""
    owned = owners == np.arange(count)[:, None, None]
    return replace(terms, weights=(owned * terms.weights).reshape(count * len(terms.weights), len(terms)))


def joined(parts: Sequence[Pending]) -> Pending:
    """With a mask for each term."""
    alive = np.repeat([part[2] for part in parts], [len(part[0]) for part in parts], axis=0)
    return Terms.join([part[0] for part in parts]), np.concatenate([part[1] for part in parts]), alive


def _row(row: int, amounts: Array) -> Array:
    return np.asarray(np.eye(3)[:, row, None] * amounts)


def _scaled(terms: Terms, branches: Sequence[Branch]) -> Iterator[Flow]:
    return (Flow(replace(terms, weights=branch.weight * terms.weights), branch.alive) for branch in branches)
