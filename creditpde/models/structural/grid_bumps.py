"""Differences of a CDS's value on the meshes of its own price, which makes them free of the meshes' noise."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.contracts.schedules import resolve_schedule
from creditpde.job import Job, require
from creditpde.models.structural import Firms
from creditpde.models.structural.closeout import RemainingLegs
from creditpde.models.structural.generator import firm_problem
from creditpde.models.structural.grid_pair import PairOnMesh, RiskyPair
from creditpde.models.structural.grid_single import leg_problems, value_at_start
from creditpde.models.structural.laplace import laplace_legs
from creditpde.pde.refinement import FEWEST_LEVELS, Level, extrapolate
from creditpde.pricing.grid import grid_settings
from creditpde.pricing.legs import Legs

_ORDER = 2
# The rest of the tolerance is for the size of the bump.
_TOLERANCE_SHARE = 0.45
# Of a slope's finest mesh, as a multiple of the price's.
_MOST_WORK = 30
# Three levels can agree by chance, so the error is taken to be at least these shares of the correction and the slope.
_OF_CORRECTION, _OF_SLOPE = 0.25, 5e-3
# A collateral threshold puts kinks between the nodes of a common jump's gap, and they roughen a slope.
_OF_KINKED_SLOPE = 0.02


class Trade:
    """A CDS with at most one risky party. One that differs from `like` only in that party shares its legs."""

    def __init__(self, job: Job, firms: Firms, like: "Trade | None" = None) -> None:
        self.cds, self.reference = require(job.contract, Cds, "contract"), firms["reference"]
        self.risky, self.discount = RiskyPair.of(job, firms) if len(firms) > 1 else None, job.market.discount_curve
        self.schedule = self.risky.schedules[0] if self.risky else resolve_schedule(self.cds, job.market)
        self.upfront = Legs(0.0, 0.0).with_upfront(self.cds, self.schedule, self.discount).upfront
        self._remaining: dict[pde.Mesh, RemainingLegs] = like._remaining if like else {}
        self._exact: Legs | None = like._exact if like else None
        if self._exact is None and self.reference.is_constant:
            self._exact = laplace_legs(self.reference, self.schedule, self.discount)

    @cached_property
    def problem(self) -> pde.Problem:
        if self.risky:
            return self.risky.pair.problem
        return firm_problem(self.reference, self.schedule.end, np.append(self.schedule.stops, self.discount.breaks))

    @property
    def legs_error(self) -> float:
        return self._exact.error * (1 + self.cds.coupon) if self._exact else 0.0

    def __call__(self, mesh: pde.Mesh) -> Array:
        """Per unit notional: the buyer's risk-free value, and what the party's default costs the other side."""
        if self.risky is None:
            return np.array([self.legs(mesh).value(self.cds.coupon) - self.upfront, 0.0])
        on_mesh = PairOnMesh(self.risky, mesh)
        if mesh not in self._remaining:
            self._remaining[mesh] = on_mesh.remaining_legs(self.schedule)
        later = self._remaining[mesh]
        legs = self._exact or Legs(on_mesh.at_start(later.protection), on_mesh.at_start(later.annuity))
        cost = on_mesh.costs.total(later, self.risky.positions[0].terms)
        return np.array([legs.value(self.cds.coupon) - self.upfront, cost])

    def legs(self, mesh: pde.Mesh) -> Legs:
        """Of a trade with no risky party."""
        if self._exact is not None:
            return self._exact
        problems = leg_problems(self.problem, self.reference, self.schedule, self.discount)
        protection, annuity = (value_at_start(problem, mesh, self.reference) for problem in problems)
        return Legs(protection, annuity, self.schedule.rebate(self.discount))


@dataclass(frozen=True, eq=False)
class Slope:
    """Of a `Trade`'s two amounts. `coarsest` is the plain difference on the first mesh."""

    value: Array
    errors: Array
    coarsest: Array


class Baseline:
    """A trade's refinement, with the meshes kept for its bumps."""

    def __init__(self, job: Job, firms: Firms) -> None:
        self.trade, self._settings = Trade(job, firms), grid_settings(job.solver)
        self._solved: dict[tuple[int, ...], tuple[pde.Mesh, Array]] = {}
        self.found = pde.refine(self.trade.problem, lambda mesh: self._on(mesh)[1], self._settings)
        self._rungs = [(level.level, self._solved[*level.nodes, level.steps][0]) for level in self.found.levels]

    def coarse_slope(self, moved: Trade, step: float) -> Array:
        return self._difference(moved, step, self._rungs[0][1])

    def slope(self, moved: Trade, step: float) -> Slope:
        """Extrapolated from as many meshes as the tolerance takes."""
        levels: list[Level] = []
        floor = _OF_KINKED_SLOPE if self.trade.cds.collateral_threshold else _OF_SLOPE
        for level, mesh in self._rungs:
            levels.append(Level(level, mesh.shape, mesh.steps, self._difference(moved, step, mesh), 0.0))
            first = levels[0].value
            # A quote beyond the maturity changes nothing at all.
            if self._settings.fixed or (not first.any() and self._on(mesh)[1][1]):
                return Slope(first, np.zeros(2), first)
            if len(levels) >= FEWEST_LEVELS - 1:
                value, errors = (
                    extrapolate(levels, _ORDER) if len(levels) >= FEWEST_LEVELS else _from_three(levels, floor)
                )
                if errors.sum() <= _TOLERANCE_SHARE * self._settings.tolerance:
                    return Slope(value, errors, first)
        most = min(self._settings.work_limit, _MOST_WORK * self.found.mesh.work)
        finer = replace(self._settings, tolerance=_TOLERANCE_SHARE * self._settings.tolerance, work_limit=most)
        found = pde.refine(self.trade.problem, partial(self._difference, moved, step), finer)
        assert found.errors is not None
        return Slope(found.value, found.errors, first)

    def _difference(self, moved: Trade, step: float, mesh: pde.Mesh) -> Array:
        mesh, unmoved = self._on(mesh)
        return (moved(mesh) - unmoved) / step

    def _on(self, mesh: pde.Mesh) -> tuple[pde.Mesh, Array]:
        """The first mesh seen of this size, and the trade's amounts on it."""
        if (size := (*mesh.shape, mesh.steps)) not in self._solved:
            self._solved[size] = mesh, self.trade(mesh)
        return self._solved[size]


def _from_three(levels: list[Level], floor: float) -> tuple[Array, Array]:
    """A slope needs fewer digits than a price, so a cruder bound saves the dearest solve."""
    sizes, values = np.array([level.level for level in levels]), np.array([level.value for level in levels])
    corrections = np.diff(values, axis=0) / ((sizes[1:] / sizes[:-1]) ** _ORDER - 1)[:, None]
    earlier, last = values[1:] + corrections
    shares = [2 * (last - earlier), _OF_CORRECTION * corrections[-1], floor * last * corrections.any(axis=0)]
    return last, np.abs(shares).max(axis=0)
