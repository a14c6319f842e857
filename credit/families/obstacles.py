"""Obstacles for the solver keys that only one kind of route reads."""

from creditpde.job import Job


def grid_keys(job: Job) -> str | None:
    given = job.solver.nodes is not None or job.solver.scheme is not None
    return "solver.nodes, solver.steps and solver.scheme are for the pde method" if given else None


def simulation_keys(job: Job) -> str | None:
    return "solver.paths is for a simulation" if job.solver.paths is not None else None


def grid_or_simulation_keys(job: Job) -> str | None:
    return grid_keys(job) or simulation_keys(job)
