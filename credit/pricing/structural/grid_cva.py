"""A CDS with one risky counterparty, by a forward solve on the 2D grid and Green's formula."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.grids import interpolate
from creditpde.job import Job, require
from creditpde.market.resolve import resolve_schedule
from creditpde.models.structural import ExponentialJumps, JumpDiffusion, Structural
from creditpde.pricing.counterparty import risky_valuation
from creditpde.pricing.grid import grid_details, grid_settings
from creditpde.pricing.legs import Legs
from creditpde.pricing.structural import Firms
from creditpde.pricing.structural.closeout import RemainingLegs, Terms
from creditpde.pricing.structural.generator import PARTY_BARRIER, REFERENCE_BARRIER, firm_problem, pair_problem
from creditpde.pricing.structural.grid_single import default_problem, history, leg_problems
from creditpde.pricing.structural.laplace import default_probability, laplace_legs
from creditpde.pricing.structural.party_default import PartyDefault, after_default
from creditpde.results import Valuation


class RiskyTrade:
    """What stays the same from mesh to mesh."""

    def __init__(self, job: Job, firms: Firms) -> None:
        self.cds = cds = require(job.contract, Cds, "contract")
        self.party = "seller" if "seller" in firms else "buyer"
        self.firms = firms["reference"], firms[self.party]
        self.schedule, self.discount = resolve_schedule(cds, job.market), job.market.discount_curve
        horizon = self.schedule.end
        self.pair = pair_problem(require(job.model, Structural, "model"), self.firms, horizon, self.schedule.stops)
        unpaid = [firm_problem(firm, horizon) for firm in self.firms]
        self.leg_problems = leg_problems(unpaid[0], self.firms[0], self.schedule, self.discount)
        self.default_problems = [default_problem(problem) for problem in unpaid]
        threshold = None if cds.collateral_threshold is None else cds.collateral_threshold / cds.notional
        self.terms = Terms(cds.coupon, 1.0 if self.party == "seller" else -1.0, cds.closeout == "risk-free", threshold)

    def remaining_legs(self, mesh: pde.Mesh) -> RemainingLegs:
        line = mesh.along(0)
        protection, annuity = (history(problem, line) for problem in self.leg_problems)
        return RemainingLegs(self.firms[0], self.schedule, self.discount, line, protection, annuity)


@dataclass(frozen=True, eq=False)
class _OnMesh:
    trade: RiskyTrade
    mesh: pde.Mesh

    def adjustment(self, coupon: float) -> Array:
        """By creeping, by the party's own jump and by a common jump."""
        claims = self._legs.claims(replace(self.trade.terms, coupon=coupon), self.trade.pair.common is not None)
        return np.asarray(self._party_default.losses(claims).sum(axis=1))

    @property
    def risk_free_legs(self) -> list[float]:
        return [self._at_start(leg, 0) for leg in (self._legs.protection, self._legs.annuity)]

    @property
    def default_probabilities(self) -> list[float]:
        """Of the reference, of the party, and of both: one falls first and the other follows, or they fall together."""
        each = [history(problem, self.mesh.along(k)) for k, problem in enumerate(self.trade.default_problems)]
        both = after_default(self._flux, PARTY_BARRIER, each[0]) + after_default(self._flux, REFERENCE_BARRIER, each[1])
        both += self._flux.jumping_both(REFERENCE_BARRIER, PARTY_BARRIER).sum()
        return [self._at_start(each[0], 0), self._at_start(each[1], 1), both]

    @cached_property
    def _flux(self) -> pde.Flux:
        return pde.roll_forward(self.trade.pair.problem, self.mesh, [firm.distance for firm in self.trade.firms]).flux

    @cached_property
    def _legs(self) -> RemainingLegs:
        return self.trade.remaining_legs(self.mesh)

    @cached_property
    def _party_default(self) -> PartyDefault:
        return PartyDefault.of(self._flux, self.trade.pair, self.trade.firms[1] if self.trade.terms.settled else None)

    def _at_start(self, values: Array, axis: int) -> float:
        return float(interpolate([self.mesh.nodes[axis]], values[0, 0], [np.asarray(self.trade.firms[axis].distance)]))


def grid_cva(job: Job, firms: Firms) -> Valuation:
    trade = RiskyTrade(job, firms)
    cds, schedule, discount = trade.cds, trade.schedule, trade.discount
    exact_legs = laplace_legs(trade.firms[0], schedule, discount) if _has_transform(trade.firms[0]) else None
    exact_defaults = [
        float(default_probability(firm, np.array([schedule.end]))[0][0]) if _has_transform(firm) else None
        for firm in trade.firms
    ]
    solved: dict[tuple[int, ...], _OnMesh] = {}

    def measure(mesh: pde.Mesh) -> list[float]:
        on_mesh = solved[mesh.shape] = _OnMesh(trade, mesh)
        adjustment, (*each, both) = float(on_mesh.adjustment(cds.coupon).sum()), on_mesh.default_probabilities
        protection, annuity = (exact_legs.protection, exact_legs.annuity) if exact_legs else on_mesh.risk_free_legs
        each = [grid if exact is None else exact for grid, exact in zip(each, exact_defaults, strict=True)]
        risk_free = protection - cds.coupon * annuity
        return [adjustment, risk_free, risk_free - trade.terms.sign * adjustment, *each, both, protection, annuity]

    found = pde.refine(trade.pair.problem, measure, grid_settings(job.solver), controlled=slice(6))
    *each, both, protection, annuity = found.value[3:].tolist()
    legs = exact_legs or Legs(max(protection, 0.0), annuity, schedule.rebate(discount))
    adjustment = _extrapolated(found, solved)
    valuation = risky_valuation(
        cds, legs.with_upfront(cds, schedule, discount), trade.party, lambda coupon: float(adjustment(coupon).sum())
    )
    each = np.clip(each, 0, 1).tolist()
    split = dict(zip(("creeping", "own_jump", "common_jump"), cds.notional * adjustment(cds.coupon), strict=True))
    errors = found.errors
    return replace(
        valuation,
        reference_default_probability=each[0],
        joint_default_probability=float(np.clip(both, max(sum(each) - 1, 0), min(each))),
        error_estimate=None if errors is None else cds.notional * (errors[:3].max() + legs.error * (1 + cds.coupon)),
        tolerance_met=found.tolerance_met,
        details={
            "adjustment_by_cause": split,
            "probability_error_estimate": None if errors is None else errors[3:6].max(),
            **grid_details(found),
        },
        **{f"{trade.party}_default_probability": each[1]},
    )


def _extrapolated(found: pde.Refinement, solved: dict[tuple[int, ...], _OnMesh]) -> Callable[[float], Array]:
    """The adjustment at any coupon, from the same meshes as at the contract's."""
    used = [(weight, solved[level.nodes]) for weight, level in zip(found.weights, found.levels, strict=True) if weight]
    return lambda coupon: np.asarray(sum(weight * on_mesh.adjustment(coupon) for weight, on_mesh in used))


def _has_transform(firm: JumpDiffusion) -> bool:
    return not firm.piece_ends and isinstance(firm.jump_law, ExponentialJumps)
