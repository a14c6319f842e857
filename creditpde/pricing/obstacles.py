"""Obstacles that several families share: keys that a route would have to ignore."""

from collections.abc import Callable
from typing import TypeAlias

from creditpde.job import Job

Obstacle: TypeAlias = Callable[[Job], str | None]


def either(*obstacles: Obstacle) -> Obstacle:
    """The first of them that gives a reason."""
    return lambda job: next(filter(None, (obstacle(job) for obstacle in obstacles)), None)


def grid_keys(job: Job) -> str | None:
    given = job.solver.fixes_grid or job.solver.scheme is not None
    return "solver.nodes, steps, level and scheme are for the pde method" if given else _expansion_keys(job)


def simulation_keys(job: Job) -> str | None:
    return "solver.paths is for a simulation" if job.solver.paths is not None else _expansion_keys(job)


def grid_or_simulation_keys(job: Job) -> str | None:
    return grid_keys(job) or simulation_keys(job)


def _expansion_keys(job: Job) -> str | None:
    return "solver.order is for the moments method" if job.solver.order is not None else None
