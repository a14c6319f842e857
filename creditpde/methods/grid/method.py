"""The grid method as a model's routes list it. The engine is imported only when a grid is asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from creditpde.arrays import Array
from creditpde.job import Job
from creditpde.methods.dynamics import Dynamics
from creditpde.methods.method import Calculation, Estimates, Method, simulation_keys

if TYPE_CHECKING:
    from creditpde.methods.grid.refining import GridCalculation


@dataclass(frozen=True)
class Grid(Method):
    """solution: makes a model's own kind of `GridSolution`, from the same arguments.

    safety_factor: gives, for some dynamics, a factor on the error estimate where their errors settle late.
    widest_span: one mesh serves the times of a survival curve that lie within this factor of each other.
    """

    name: str = "pde"
    solution: Callable[..., Any] | None = None
    safety_factor: Callable[[Any], float] | None = None
    widest_span: float = np.inf

    def unsupported_reason(self, job: Job) -> str | None:
        return simulation_keys(job)

    def prepare(self, dynamics: Dynamics, calculation: Calculation) -> "GridCalculation":
        from creditpde.methods.grid.refining import GridCalculation
        from creditpde.methods.grid.solution import GridSolution

        return GridCalculation(dynamics, calculation, self.solution or GridSolution)

    def estimate(self, dynamics: Dynamics, calculation: Calculation) -> Estimates:
        return self.prepare(dynamics, calculation).estimate(self.safety_factor(dynamics) if self.safety_factor else 1.0)

    def time_groups(self, times: Array) -> list[Array]:
        """The latest group first. Time zero needs no steps, so it joins that one."""
        left, groups = times[times > 0], []
        while left.size:
            near = left * self.widest_span >= left.max()
            groups.append(left[near])
            left = left[~near]
        return [np.union1d(times[times == 0], groups[0] if groups else []), *groups[1:]]
