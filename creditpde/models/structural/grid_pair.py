"""Any number of trades on one reference with one risky party, and what one mesh finds for them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.contracts.schedules import resolve_schedule
from creditpde.grids.interpolation import interpolation_weights
from creditpde.job import Job, require
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.models.structural import Firms, JumpDiffusion, Structural
from creditpde.models.structural.closeout import ReferenceLine, RemainingLegs, Terms
from creditpde.models.structural.generator import PARTY_BARRIER, REFERENCE_BARRIER, firm_problem, pair_problem
from creditpde.models.structural.grid_single import loss_past_barrier
from creditpde.models.structural.party_default import Costs, PartyDefault, after_default
from creditpde.pde.columns import Columns, payment_times, roll_back_columns

Party: TypeAlias = Literal["seller", "buyer"]

# Of the 1D histories that are solved for together.
_BATCH_BYTES = 2**27
# A shorter trade has steps that end near these shares of its life before its maturity.
_GRADING = (0.5, 0.18, 0.05)


@dataclass(frozen=True, eq=False)
class Position:
    """A trade in which the risky name is the protection `party`. Trades that share a `schedule` share its solves."""

    cds: Cds
    schedule: Schedule
    party: Party

    @cached_property
    def terms(self) -> Terms:
        cds = self.cds
        threshold = None if cds.collateral_threshold is None else cds.collateral_threshold / cds.notional
        return Terms(cds.coupon, 1.0 if self.party == "seller" else -1.0, cds.closeout == "risk-free", threshold)


class RiskyPair:
    """What stays the same from mesh to mesh. The positions share their close-out and their collateral threshold."""

    def __init__(
        self, model: Structural, firms: Sequence[JumpDiffusion], discount: DiscountCurve, positions: Sequence[Position]
    ) -> None:
        self.firms, self.discount, self.positions = firms, discount, positions
        self.settled = positions[0].terms.settled
        self.schedules = sorted(dict.fromkeys(each.schedule for each in positions), key=lambda each: -each.end)
        horizon, stops = self.schedules[0].end, np.concatenate([schedule.stops for schedule in self.schedules])
        graded = _graded(stops, [each.end for each in self.schedules])
        self.pair = pair_problem(model, firms, horizon, np.append(graded, discount.breaks))
        self.alone = [firm_problem(firm, horizon) for firm in firms]
        self.coupons = {schedule: schedule.coupons(discount) for schedule in self.schedules}

    @classmethod
    def of(cls, job: Job, firms: Firms) -> "RiskyPair":
        cds, model = require(job.contract, Cds, "contract"), require(job.model, Structural, "model")
        party: Party = "seller" if "seller" in firms else "buyer"
        position = Position(cds, resolve_schedule(cds, job.market), party)
        return cls(model, (firms["reference"], firms[party]), job.market.discount_curve, [position])


@dataclass(frozen=True, eq=False)
class Remaining:
    """One schedule's legs, and the history of the reference's probability of default by its end."""

    schedule: Schedule
    legs: RemainingLegs
    default: Array


class PairOnMesh:
    """One forward 2D solve, and one backward 1D solve for each name, each done when first needed."""

    def __init__(self, risky: RiskyPair, mesh: pde.Mesh) -> None:
        self.risky, self.mesh = risky, mesh
        self.line = ReferenceLine(risky.firms[0], risky.discount, mesh.along(0))
        count = max(_BATCH_BYTES // (3 * 16 * mesh.steps * max(mesh.shape)), 1)
        self._batches = [risky.schedules[first : first + count] for first in range(0, len(risky.schedules), count)]

    @cached_property
    def flux(self) -> pde.Flux:
        return pde.roll_forward(self.risky.pair.problem, self.mesh, [firm.distance for firm in self.risky.firms]).flux

    @cached_property
    def costs(self) -> Costs:
        risky = self.risky
        default = PartyDefault.of(self.flux, risky.pair, risky.firms[1] if risky.settled else None)
        return Costs(default, self.line, risky.pair.common is not None)

    def remaining(self) -> Iterator[Remaining]:
        """For each schedule, the longest first. The histories are kept only if they are small."""
        if len(self._batches) == 1:
            return iter(self._kept)
        return (each for batch in self._batches for each in self._solve(batch))

    def remaining_legs(self, schedule: Schedule) -> RemainingLegs:
        return next(each.legs for each in self.remaining() if each.schedule is schedule)

    def at_start(self, history: Array, axis: int = 0) -> float:
        nodes, weights = self._start[axis]
        return float(history[0, 0, nodes] @ weights)

    def default_probabilities(self, remaining: Remaining) -> list[float]:
        """Of the reference, of the party, and of both: one falls first and the other follows, or they fall together."""
        party, both = self._party_defaults[remaining.schedule]
        both += np.einsum("sei,sei->", self._after_party[: len(remaining.default)], remaining.default)
        return [self.at_start(remaining.default), party, both]

    @cached_property
    def _kept(self) -> list[Remaining]:
        return self._solve(self.risky.schedules)

    def _solve(self, schedules: Sequence[Schedule]) -> list[Remaining]:
        """Each schedule has three columns: its protection, its annuity and the default probability."""
        mesh, discount, times = self.line.mesh, self.risky.discount, payment_times(self.mesh)
        maturities, count = np.array([schedule.end for schedule in schedules]), 3 * len(schedules)
        barrier, running = np.ones((count, mesh.steps, 3)), np.zeros((mesh.steps, count))
        cash, lasts = np.zeros((mesh.steps + 1, count)), mesh.index(maturities).tolist()
        for k, schedule, last in zip(range(0, count, 3), schedules, lasts, strict=True):
            barrier[k, :last] = schedule.loss_discount(times[:last], discount)
            barrier[k + 1, :last] = barrier[k, :last] * schedule.accrued_at(times[:last])
            cash[mesh.index(schedule.period_ends), k + 1] = self.risky.coupons[schedule]
            if schedule.continuous:
                running[:, k + 1] = schedule.running_premium(times[:, 1], discount)
        firm, paid = self.line.firm, barrier[:, :, 1].copy()
        barrier[::3] *= 1 - firm.recovery

        def beyond(depths: Array) -> Array:
            shares = np.ones((depths.size, count))
            shares[:, ::3] = loss_past_barrier(firm)(depths)[:, None] / (1 - firm.recovery)
            return shares

        columns = Columns(np.repeat(maturities, 3), np.moveaxis(barrier, 0, -1), beyond, running, cash)
        found = roll_back_columns(self.risky.alone[0], mesh, columns)
        return [
            Remaining(
                schedule,
                RemainingLegs(self.line, found[k, :last], found[k + 1, :last], paid[k, :last], paid[k + 1, :last]),
                found[k + 2, :last],
            )
            for k, schedule, last in zip(range(0, count, 3), schedules, lasts, strict=True)
        ]

    @cached_property
    def _party_defaults(self) -> dict[Schedule, tuple[float, float]]:
        """By each schedule's end: the party's default, and its default after the reference's or with it."""
        mesh, after_reference, found = self.mesh.along(1), after_default(self.flux, REFERENCE_BARRIER), {}
        together = np.cumsum(self.flux.jumping_both(REFERENCE_BARRIER, PARTY_BARRIER))
        for batch in self._batches:
            maturities, unpaid = np.array([schedule.end for schedule in batch]), np.zeros((mesh.steps + 1, len(batch)))
            ones = np.ones((mesh.steps, 3, len(batch)))
            columns = Columns(maturities, ones, lambda depths: np.ones((depths.size, 1)), unpaid[1:], unpaid)
            histories = roll_back_columns(self.risky.alone[1], mesh, columns)
            for schedule, history, last in zip(batch, histories, mesh.index(maturities).tolist(), strict=True):
                later = np.einsum("sei,sei->", after_reference[:last], history[:last])
                found[schedule] = self.at_start(history, 1), float(later + together[last - 1])
        return found

    @cached_property
    def _after_party(self) -> Array:
        return after_default(self.flux, PARTY_BARRIER)

    @cached_property
    def _start(self) -> list[tuple[np.ndarray, Array]]:
        pairs = zip(self.mesh.nodes, self.risky.firms, strict=True)
        return [interpolation_weights(nodes, np.asarray(firm.distance)) for nodes, firm in pairs]


def _graded(stops: Array, maturities: Sequence[float]) -> Array:
    """The engine shortens its steps only toward the last maturity, but the solutions are as rough at the others."""
    for maturity in (each for each in maturities if each < maturities[0]):
        for gap in maturity * np.array(_GRADING):
            before = maturity - stops
            if not np.any((before > gap / 1.8) & (before < gap * 1.8)):
                stops = np.append(stops, maturity - gap)
    return stops
