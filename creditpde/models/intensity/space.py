"""The grids of a job, and the solves on them that every contract is made of.

The shifts and the discount curve are not random, so they go into the cash flows. Values on the grid are then in
today's money, times the shifts' survival, and the operator changes only where a factor's parameters do.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.grids.interpolation import interpolate
from creditpde.grids.quadrature import gauss_rule
from creditpde.job import Solver
from creditpde.market.schedule import Schedule
from creditpde.models.intensity.generator import generator_problem, state_grid, weighted_sum
from creditpde.models.intensity.system import System
from creditpde.pde import Event, Mesh, PerStep, Problem, Refinement, refine, roll_back, roll_forward
from creditpde.pde.backward import Backward
from creditpde.pde.coefficients import Function
from creditpde.pde.forward import Forward
from creditpde.pde.refinement import Measure
from creditpde.pricing.grid import grid_settings

_GAUSS_POINTS = 3
_MOST_KEPT_VALUES = 2e7
# Covers the Riccati solution, which gives the shifts and some of the risk-free values.
RICCATI_ERROR = 1e-10


def used_states(weights: Array) -> list[int]:
    return [int(state) for state in np.flatnonzero(weights)]


def step_means(function: Callable[[Array], Array], starts: Array, ends: Array) -> Array:
    """The mean of each row of a function of time over each step."""
    (points,), (weights,) = gauss_rule(np.array([0.0, 1.0]), _GAUSS_POINTS)
    times = starts[..., None] + (ends - starts)[..., None] * points
    return np.asarray(function(times.ravel()).reshape(-1, *times.shape) @ weights)


class Space:
    """An axis for each state in the names' loadings or in `rate_weights`. A solve drops any that it does not need."""

    def __init__(self, system: System, maturity: float, rate_weights: Array) -> None:
        self.system, self.maturity, self.rate_weights = system, maturity, rate_weights
        self._all_weights = system.loadings.sum(axis=0) + rate_weights
        self.states = used_states(self._all_weights) or [0]
        correlated = bool(system.model.correlation) and len(self.states) == 2 and not rate_weights.any()
        self._grids = {k: state_grid(system.model.states[k], maturity, correlated) for k in self.states}

    def refine(
        self, measure: Measure, solver: Solver, controlled: slice, stops: ArrayLike, keeps_history: bool = False
    ) -> Refinement:
        system = self.system
        start = np.array([state.initial for state in system.model.states])
        hazard = max(float(self._all_weights @ start + system.shifts(np.zeros(1))[1].sum()), 0.0)
        # A name near default is gone long before maturity, so half of the steps go where it is still alive.
        problem = replace(
            self.problem(self._all_weights), pace=lambda times: times / self.maturity - np.expm1(-hazard * times)
        )
        settings = grid_settings(solver)
        if keeps_history and not settings.fixed:
            settings = replace(settings, work_limit=min(settings.work_limit, _MOST_KEPT_VALUES))
        return refine(problem, measure, settings, controlled, stops)

    def axes(self, weights: Array) -> list[int]:
        return used_states(weights) or self.states[:1]

    def problem(self, weights: Array) -> Problem:
        grids = {state: self._grids[state] for state in self.axes(weights)}
        return generator_problem(self.system, grids, weights, self.maturity)

    def weights(self, members: Array) -> Array:
        """The random rate at which a claim on these names is killed or discounted."""
        return np.asarray(members @ self.system.loadings + self.rate_weights)

    def backward(self, problem: Problem, weights: Array, mesh: Mesh, history: bool = False) -> tuple[float, Backward]:
        """The value at today's states, and on the grid."""
        own = self._own_mesh(weights, mesh)
        solved = roll_back(problem, own, history)
        return float(interpolate(own.nodes, solved.values, list(map(np.asarray, self._start(weights))))), solved

    def forward(
        self, weights: Array, mesh: Mesh, keep: ArrayLike = (), visit: Callable[[int, Array], None] | None = None
    ) -> Forward:
        start = self._start(weights)
        problem = replace(self.problem(weights), maturity=float(mesh.times[-1]))
        return roll_forward(problem, self._own_mesh(weights, mesh), np.squeeze(start), keep=keep, visit=visit)

    def leg_problems(self, schedule: Schedule, members: Array, payments: Array) -> tuple[Problem, Problem]:
        """While all `members` are alive: `payments` by name on the first default among them, and a coupon of one."""
        system, discount, weights = self.system, self.system.discount, self.weights(members)

        def flows(times: Array) -> Array:
            integrals, shifts = system.shifts(times)
            paid = schedule.loss_discount(times, discount)
            accrued = paid * schedule.accrued_at(times)
            running = schedule.running_premium(times, discount)
            rows = [paid * ((members * payments) @ shifts), paid, accrued * (members @ shifts) + running, accrued]
            return np.asarray(np.exp(-members @ integrals) * rows)

        def source(rows: slice, by_name: Array, starts: Array, ends: Array, *states: Array) -> Array:
            level, slope = step_means(flows, starts, ends)[rows]
            return np.asarray(level + slope * weighted_sum((by_name @ system.loadings)[self.axes(weights)], *states))

        coupons = schedule.coupons(discount) * np.exp(-members @ system.shifts(schedule.period_ends)[0])
        events = [
            Event(end, self._awaited(coupon, end, payment - end))
            for end, payment, coupon in zip(
                schedule.period_ends.tolist(), schedule.payments.tolist(), coupons.tolist(), strict=True
            )
            if coupon
        ]
        problem = self.problem(weights)
        return (
            replace(problem, source=PerStep(partial(source, slice(0, 2), members * payments))),
            replace(problem, source=PerStep(partial(source, slice(2, 4), members)), events=events),
        )

    def _awaited(self, amount: float, time: float, wait: float) -> float | Function:
        """A coupon is paid up to a few days after it is earned. The short rate is the last axis."""
        rate = self.system.model.short_rate
        if rate is None or not wait:
            return amount
        return lambda *states: amount * np.exp(-wait * (states[-1] + rate.drift(time, states[-1]) * wait / 2))

    def _start(self, weights: Array) -> Sequence[float]:
        return [self.system.model.states[state].initial for state in self.axes(weights)]

    def _own_mesh(self, weights: Array, mesh: Mesh) -> Mesh:
        axes = self.axes(weights)
        return mesh if axes == self.states else mesh.along(self.states.index(axes[0]))
