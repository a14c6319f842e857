"""Differences of a CDS's value on the meshes of its own price, which makes them free of the meshes' noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.job import Job, require
from creditpde.market.resolve import resolve_schedule
from creditpde.pde.refinement import FEWEST_LEVELS, Level, extrapolate
from creditpde.pricing.grid import grid_settings
from creditpde.pricing.legs import Legs
from creditpde.pricing.structural import Firms
from creditpde.pricing.structural.closeout import RemainingLegs
from creditpde.pricing.structural.generator import firm_problem
from creditpde.pricing.structural.grid_pair import PairOnMesh, RiskyPair
from creditpde.pricing.structural.grid_single import leg_problems, value_at_start
from creditpde.pricing.structural.laplace import laplace_legs

_ORDER = 2
# With three levels, the extrapolation's own correction is trusted to no better than this share.
_DOUBTED_CORRECTION = 0.25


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
        self.trade, meshes = Trade(job, firms), {}

        def measure(mesh: pde.Mesh) -> Array:
            meshes[mesh.shape, mesh.steps] = mesh
            return self.trade(mesh)

        self.found = pde.refine(self.trade.problem, measure, grid_settings(job.solver))
        self._rungs = [(level, meshes[level.nodes, level.steps]) for level in self.found.levels]

    def coarse_slope(self, moved: Trade, step: float) -> Array:
        level, mesh = self._rungs[0]
        return (moved(mesh) - level.value) / step

    def slope(self, moved: Trade, step: float, tolerance: float) -> Slope:
        """Extrapolated from as many of the meshes as the tolerance takes."""
        levels: list[Level] = []
        for level, mesh in self._rungs:
            levels.append(Level(level.level, level.nodes, level.steps, (moved(mesh) - level.value) / step, 0.0))
            value, errors = levels[-1].value, np.zeros(2)
            if not value.any() and level.value[1]:
                break
            if len(levels) >= FEWEST_LEVELS - 1:
                value, errors = extrapolate(levels, _ORDER) if len(levels) >= FEWEST_LEVELS else _from_three(levels)
                if errors.max() <= tolerance:
                    break
        return Slope(value, errors, levels[0].value)


def _from_three(levels: list[Level]) -> tuple[Array, Array]:
    """A slope needs fewer digits than a price, so a cruder bound saves the dearest solve."""
    sizes, values = np.array([level.level for level in levels]), np.array([level.value for level in levels])
    corrections = np.diff(values, axis=0) / ((sizes[1:] / sizes[:-1]) ** _ORDER - 1)[:, None]
    earlier, last = values[1:] + corrections
    return last, np.maximum(2 * np.abs(last - earlier), _DOUBTED_CORRECTION * np.abs(corrections[-1]))
