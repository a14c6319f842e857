"""CDS with one risky counterparty: a forward solve on the 2D grid, and Green's formula for each trade on the pair."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.job import Job, Solver
from creditpde.market.schedule import Schedule
from creditpde.models.structural import Firms, JumpDiffusion
from creditpde.models.structural.closeout import RemainingLegs, Terms
from creditpde.models.structural.grid_pair import PairOnMesh, Position, RiskyPair
from creditpde.models.structural.laplace import default_probability, laplace_legs
from creditpde.pricing.counterparty import risky_par_spread_bp
from creditpde.pricing.grid import grid_details, grid_settings
from creditpde.pricing.legs import Legs
from creditpde.results import Valuation

CAUSES = ("creeping", "own_jump", "common_jump")
# The rows of what a mesh measures. The first six are held to the tolerance.
_AMOUNTS, _PROBABILITIES, _LEGS, _BY_CAUSE = slice(0, 3), slice(3, 6), slice(6, 8), slice(8, 11)


@dataclass(frozen=True)
class PairValuation:
    """`trades` stand alone, each for its protection buyer. `netted` is what the party's default costs on their sum."""

    trades: list[Valuation]
    netted: float
    netted_error: float | None


def grid_cva(job: Job, firms: Firms) -> Valuation:
    return value_pair(RiskyPair.of(job, firms), job.solver).trades[0]


def value_pair(risky: RiskyPair, solver: Solver) -> PairValuation:
    """Each trade meets the tolerance per unit of its notional, and the netted figure per unit of their sum."""
    measure, count = _Measure(risky), len(risky.positions)
    found = pde.refine(risky.pair.problem, measure, grid_settings(solver), controlled=slice(6 * (count + 1)))
    legs = [measure.legs(position, found.value[_LEGS, k]) for k, position in enumerate(risky.positions)]
    spreads = np.zeros(count)
    for weight, level in zip(found.weights, found.levels, strict=True):
        if weight:
            spreads += weight * measure.par_spreads(level.nodes, legs)
    trades = []
    for k, (position, spread) in enumerate(zip(risky.positions, spreads.tolist(), strict=True)):
        errors = None if found.errors is None else found.errors[:, k].tolist()
        trade = _valuation(position, legs[k], found.value[:, k].tolist(), errors, spread, grid_details(found))
        met = errors is None or max(errors[:6]) <= solver.tolerance
        trades.append(trade if met else replace(trade, tolerance_met=False))
    netted = measure.gross * float(found.value[0, -1])
    error = None if found.errors is None else measure.gross * float(found.errors[0, -1])
    return PairValuation(trades, max(netted, 0.0) if risky.settled else netted, error)


class _Measure:
    """What `refine` extrapolates: a column for each position, and a last one for their netted adjustment."""

    def __init__(self, risky: RiskyPair) -> None:
        self._risky, reference = risky, risky.firms[0]
        self.gross = sum(position.cds.notional for position in risky.positions)
        self._places: defaultdict[Schedule, list[int]] = defaultdict(list)
        for place, position in enumerate(risky.positions):
            self._places[position.schedule].append(place)
        exact = risky.schedules if reference.is_constant else []
        self._exact_legs = {schedule: laplace_legs(reference, schedule, risky.discount) for schedule in exact}
        self._exact_defaults = [_exact_defaults(firm, risky.schedules) for firm in risky.firms]
        self._solved: dict[tuple[int, ...], PairOnMesh] = {}

    def __call__(self, mesh: pde.Mesh) -> Array:
        positions, on_mesh = self._risky.positions, PairOnMesh(self._risky, mesh)
        # Only the last two levels count in the end.
        self._solved = dict([*self._solved.items(), (mesh.shape, on_mesh)][-2:])
        found, net = np.zeros((11, len(positions) + 1)), None
        for remaining in on_mesh.remaining():
            schedule, legs, places = remaining.schedule, remaining.legs, self._places[remaining.schedule]
            *each, both = on_mesh.default_probabilities(remaining)
            each = [exact.get(schedule, grid) for grid, exact in zip(each, self._exact_defaults, strict=True)]
            known = self._exact_legs.get(schedule)
            today = (
                (known.protection, known.annuity) if known else map(on_mesh.at_start, (legs.protection, legs.annuity))
            )
            found[3:8, places] = np.array([*each, both, *today])[:, None]
            distinct = dict.fromkeys(positions[place].terms for place in places)
            causes = {terms: on_mesh.costs.by_cause(legs, terms) for terms in distinct}
            found[_BY_CAUSE, places] = np.transpose([causes[positions[place].terms] for place in places])
            if len(positions) > 1:
                net = self._netted(net, legs, [positions[place] for place in places])
        coupons, signs = np.array([(each.terms.coupon, each.terms.sign) for each in positions]).T
        adjustment, risk_free = found[_BY_CAUSE, :-1].sum(axis=0), found[6, :-1] - coupons * found[7, :-1]
        found[_AMOUNTS, :-1] = adjustment, risk_free, risk_free - signs * adjustment
        found[0, -1] = adjustment[0] if net is None else on_mesh.costs.total(net, self._net_terms)
        return found

    def legs(self, position: Position, on_grid: Array) -> Legs:
        schedule, discount = position.schedule, self._risky.discount
        protection, annuity = on_grid.tolist()
        legs = self._exact_legs.get(schedule) or Legs(max(protection, 0.0), annuity, schedule.rebate(discount))
        return legs.with_upfront(position.cds, schedule, discount) if position.cds.upfront else legs

    def par_spreads(self, shape: tuple[int, ...], legs: list[Legs]) -> Array:
        """In bp on one of the last two meshes, or NaN. Trades that differ only in their coupon share one search."""
        on_mesh, spreads = self._solved[shape], np.empty(len(legs))
        for remaining in on_mesh.remaining():
            known: dict[tuple[float | None, ...], float | None] = {}
            for place in self._places[remaining.schedule]:
                terms = self._risky.positions[place].terms
                if (key := (terms.sign, terms.threshold, legs[place].upfront)) not in known:
                    known[key] = risky_par_spread_bp(legs[place], partial(_signed_cost, on_mesh, remaining.legs, terms))
                spreads[place] = np.nan if known[key] is None else known[key]
        return spreads

    @property
    def _net_terms(self) -> Terms:
        threshold = self._risky.positions[0].cds.collateral_threshold
        return Terms(1.0, 1.0, self._risky.settled, None if threshold is None else threshold / self.gross)

    def _netted(self, net: RemainingLegs | None, legs: RemainingLegs, positions: list[Position]) -> RemainingLegs:
        """Add one schedule's trades to the longer ones, as one trade bought at a coupon of one."""
        sizes = [each.terms.sign * each.cds.notional / self.gross for each in positions]
        size, coupon = sum(sizes), sum(size * each.terms.coupon for size, each in zip(sizes, positions, strict=True))
        parts = (size * legs.protection, coupon * legs.annuity, size * legs.paid, coupon * legs.accrued)
        if net is None:
            return RemainingLegs(legs.line, *parts)
        for total, part in zip((net.protection, net.annuity, net.paid, net.accrued), parts, strict=True):
            total[: len(part)] += part
        return net


def _signed_cost(on_mesh: PairOnMesh, legs: RemainingLegs, terms: Terms, coupon: float) -> float:
    return terms.sign * on_mesh.costs.total(legs, Terms(coupon, terms.sign, terms.settled, terms.threshold))


def _exact_defaults(firm: JumpDiffusion, schedules: list[Schedule]) -> dict[Schedule, float]:
    if not firm.is_constant:
        return {}
    probabilities, _ = default_probability(firm, np.array([schedule.end for schedule in schedules]))
    return dict(zip(schedules, probabilities.tolist(), strict=True))


def _valuation(
    position: Position,
    legs: Legs,
    found: list[float],
    errors: list[float] | None,
    spread: float,
    details: dict[str, object],
) -> Valuation:
    cds, terms, risk_free = position.cds, position.terms, legs.valuation(position.cds)
    amount = cds.notional * (max(found[0], 0.0) if terms.settled else found[0])
    reference, party, both = (min(max(probability, 0.0), 1.0) for probability in found[_PROBABILITIES])
    bought = position.party == "seller"
    return replace(
        risk_free,
        value=risk_free.value - terms.sign * amount,
        cva=amount if bought else 0.0,
        dva=None if bought else amount,
        par_spread_bp=None if np.isnan(spread) else spread,
        reference_default_probability=reference,
        seller_default_probability=party if bought else None,
        buyer_default_probability=None if bought else party,
        joint_default_probability=min(max(both, reference + party - 1), reference, party),
        error_estimate=None
        if errors is None
        else cds.notional * (max(errors[_AMOUNTS]) + legs.error * (1 + cds.coupon)),
        details={
            "adjustment_by_cause": dict(zip(CAUSES, (cds.notional * part for part in found[_BY_CAUSE]), strict=True)),
            "probability_error_estimate": errors and max(errors[_PROBABILITIES]),
            **details,
        },
    )
