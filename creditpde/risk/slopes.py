"""Differences of a trade's amounts on the meshes of its own price, which makes them free of the meshes' noise.

Each array here has an entry for each of `GridTrade.amounts`.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.methods.grid.refining import GridCalculation
from creditpde.methods.grid.solution import GridSolution
from creditpde.methods.solution import largest_error
from creditpde.pde.refinement import FEWEST_LEVELS, Level, extrapolate
from creditpde.risk.trade import GridTrade

_ORDER = 2
# The rest of the tolerance is for the size of the bump.
_TOLERANCE_SHARE = 0.45
# The work on a slope's finest mesh is at most this many times that on the price's.
_MOST_WORK = 30
# Three levels can agree by chance, so the error is taken to be at least these shares of the correction and the slope.
_OF_CORRECTION, _OF_SLOPE = 0.25, 5e-3
# A collateral threshold puts kinks between the nodes of a jump's gap, and they roughen a slope.
_OF_KINKED_SLOPE = 0.02
_KINKING_KEYS = ("collateral_threshold", "own_threshold", "minimum_transfer", "initial_margin")


@dataclass(frozen=True, eq=False)
class Slope:
    """`coarsest` is the plain difference on the first mesh."""

    value: Array
    errors: Array
    coarsest: Array


class _Solved(NamedTuple):
    solution: GridSolution
    amounts: Array


@dataclass(frozen=True, eq=False)
class MovedTrade:
    """The trade after some input has risen by `step` of its units."""

    trade: GridTrade
    step: float
    grid: GridCalculation

    @classmethod
    def of(cls, trade: GridTrade, step: float) -> "MovedTrade":
        return cls(trade, step, trade.method.prepare(trade.dynamics, trade.calculation()))


class Baseline:
    """A trade's refinement, with its meshes kept for the bumps. `errors` is None on a fixed grid."""

    def __init__(self, trade: GridTrade) -> None:
        self._trade, self._grid = trade, trade.method.prepare(trade.dynamics, trade.calculation())
        self._safety_factor = trade.method.safety_factor(trade.dynamics) if trade.method.safety_factor else 1.0
        self._safety_factor *= self._grid.calculation.safety_factor
        self._settings = self._grid.settings(trade.job.solver.tolerance / self._safety_factor)
        self._solved: dict[tuple[int, ...], _Solved] = {}
        found = self._grid.refine(lambda mesh: self._on(mesh).amounts, self._settings)
        self._levels = [(each.level, self._solved[*each.nodes, each.steps].solution.mesh) for each in found.levels]
        self.finest, self.value = self._on(found.mesh).solution, found.value
        self.errors = None if found.errors is None else self._safety_factor * found.errors + self._formula_errors

    def coarse_slope(self, moved: MovedTrade) -> Array:
        return self._difference(moved, self._levels[0][1])

    def slope(self, moved: MovedTrade) -> Slope:
        """Extrapolated from as many meshes as the tolerance takes."""
        levels: list[Level] = []
        kinked = any(self._trade.cds.agreement_keys.get(key) for key in _KINKING_KEYS)
        floor = _OF_KINKED_SLOPE if kinked else _OF_SLOPE
        tolerance = _TOLERANCE_SHARE * self._settings.tolerance
        for level, mesh in self._levels:
            levels.append(Level(level, mesh.shape, mesh.steps, self._difference(moved, mesh), 0.0))
            first = levels[0].value
            # A quote beyond the maturity changes nothing at all.
            if self._settings.fixed or (not first.any() and self._on(mesh).amounts.all()):
                return Slope(first, np.zeros_like(first), first)
            if len(levels) >= FEWEST_LEVELS - 1:
                enough = len(levels) >= FEWEST_LEVELS
                value, errors = extrapolate(levels, _ORDER) if enough else _from_three(levels, floor)
                if errors.sum() <= tolerance:
                    return Slope(value, self._safety_factor * errors, first)
        most = min(self._settings.work_limit, _MOST_WORK * self.finest.mesh.work)
        finer = replace(self._settings, tolerance=tolerance, work_limit=most)
        found = self._grid.refine(partial(self._difference, moved), finer)
        assert found.errors is not None
        return Slope(found.value, self._safety_factor * found.errors, first)

    def _difference(self, moved: MovedTrade, mesh: pde.Mesh) -> Array:
        unmoved = self._on(mesh)
        amounts = moved.trade.amounts(moved.grid.solve(unmoved.solution.mesh, like=unmoved.solution)).values()
        return (np.ravel([each.value for each in amounts]) - unmoved.amounts) / moved.step

    def _on(self, mesh: pde.Mesh) -> _Solved:
        """The unmoved trade, on the first mesh seen of this size."""
        if (size := (*mesh.shape, mesh.steps)) not in self._solved:
            solution = self._grid.solve(mesh)
            amounts = self._trade.amounts(solution).values()
            self._solved[size] = _Solved(solution, np.ravel([each.value for each in amounts]))
            self._formula_errors = np.array([largest_error(each) for each in amounts])
        return self._solved[size]


def _from_three(levels: list[Level], floor: float) -> tuple[Array, Array]:
    """A slope needs fewer digits than a price, so a cruder bound saves the dearest solve."""
    sizes, values = np.array([level.level for level in levels]), np.array([level.value for level in levels])
    corrections = np.diff(values, axis=0) / ((sizes[1:] / sizes[:-1]) ** _ORDER - 1)[:, None]
    earlier, last = values[1:] + corrections
    shares = [2 * (last - earlier), _OF_CORRECTION * corrections[-1], floor * last * corrections.any(axis=0)]
    return last, np.abs(shares).max(axis=0)
