"""Obstacles for the solver keys that only one kind of route reads."""

from creditpde.job import Job


def grid_keys(job: Job) -> str | None:
    given = job.solver.fixes_grid or job.solver.scheme is not None
    return "solver.nodes, steps, level and scheme are for the pde method" if given else _expansion_keys(job)


def simulation_keys(job: Job) -> str | None:
    return "solver.paths is for a simulation" if job.solver.paths is not None else _expansion_keys(job)


def grid_or_simulation_keys(job: Job) -> str | None:
    return grid_keys(job) or simulation_keys(job)


def _expansion_keys(job: Job) -> str | None:
    return "solver.order is for the moments method" if job.solver.order is not None else None
