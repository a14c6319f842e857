"""Survival of one or two firms at many times, by forward solves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.job import Job, require
from creditpde.models.structural import Firms, JumpDiffusion, Structural
from creditpde.models.structural.generator import firm_problem, pair_problem
from creditpde.pricing.grid import grid_details, grid_settings
from creditpde.pricing.probabilities import survival_result
from creditpde.results import Survival

# One grid serves times within this factor of each other.
_WIDEST_SPAN = 30


def grid_survival(job: Job, firms: Firms, times: Array) -> Survival:
    dynamics = list(firms.values())
    defaults, solves = np.zeros((1 if len(dynamics) == 1 else 3, times.size)), []
    for group in _groups(times):
        solves.append(_default_probabilities(job, dynamics, group))
        within = np.isin(times, group)
        defaults[:, within] = solves[-1].value[:, np.searchsorted(group, times[within])]
    estimate = None if job.solver.fixes_grid else max((found.error_estimate or 0.0 for found in solves), default=0.0)
    result = survival_result(times, defaults[0], estimate, defaults[1:])
    return replace(result, details=grid_details(solves[0]) if solves else {})


def _groups(times: Array) -> Iterator[Array]:
    """The positive times, latest group first."""
    left = np.unique(times[times > 0])
    while left.size:
        yield left[left * _WIDEST_SPAN >= left[-1]]
        left = left[left * _WIDEST_SPAN < left[-1]]


def _default_probabilities(job: Job, firms: Sequence[JumpDiffusion], times: Array) -> pde.Refinement:
    """A row for any default, then for a pair one for each firm."""
    soonest, horizon = float(times[0]), float(times[-1])
    singles = [firm_problem(firm, horizon, soonest=soonest) for firm in firms]
    model = require(job.model, Structural, "model")
    whole = singles[0] if len(firms) == 1 else pair_problem(model, firms, horizon, soonest=soonest).problem

    def defaulted(problem: pde.Problem, mesh: pde.Mesh, start: Sequence[JumpDiffusion]) -> Array:
        survival = pde.roll_forward(problem, mesh, [firm.distance for firm in start]).survival
        return np.asarray(1 - survival[mesh.index(times)])

    def measure(mesh: pde.Mesh) -> list[Array]:
        each = [defaulted(singles[k], mesh.along(k), [firm]) for k, firm in enumerate(firms)] if len(firms) > 1 else []
        return [defaulted(whole, mesh, firms), *each]

    return pde.refine(whole, measure, grid_settings(job.solver), stops=times)
