"""Why a method does not apply to a job, or None if it does."""

from creditpde.contracts import CdsOption, IndexOption, Tranche
from creditpde.job import Job, require
from creditpde.models.hypercube import Hypercube
from creditpde.pricing.hypercube.inputs import reference_of
from creditpde.pricing.hypercube.options import named_expansion
from creditpde.pricing.hypercube.own_cube import own_cube_obstacle
from creditpde.pricing.hypercube.portfolio import MOST_NAMES

MOST_SIMULATED_NAMES = 10**9


def gridless(job: Job) -> str | None:
    if job.solver.nodes is not None or job.solver.scheme is not None:
        return "it has no use for solver.nodes or solver.scheme"
    return _both_risky(job) or _too_many_names(job, MOST_SIMULATED_NAMES)


def moments(job: Job) -> str | None:
    if isinstance(job.contract, CdsOption) and job.solver.scheme is not None and job.solver.nodes is None:
        schemes = 'solver.scheme should be "legendre" or "chebyshev", with an order as in "legendre-30"'
        return own_cube_obstacle(job) if named_expansion(job.solver) else schemes
    return gridless(job) or own_cube_obstacle(job) or _too_many_names(job, MOST_NAMES)


def grid(job: Job) -> str | None:
    if reason := _both_risky(job) or own_cube_obstacle(job) or _too_many_names(job, MOST_NAMES):
        return reason
    if named_expansion(job.solver):
        return f"solver.scheme = {job.solver.scheme!r} is for a CDS option by moments"
    cubes, number = require(job.model, Hypercube, "model").all_cubes, reference_of(job).sole_process or 0
    most = 1 if isinstance(job.contract, Tranche | IndexOption) else 2
    if number < len(cubes) and cubes[number].factors > most:
        return f"the cube has {cubes[number].factors} factors, and the grid has room for {most}"
    return None


def _both_risky(job: Job) -> str | None:
    if job.contract is not None and job.seller is not None and job.buyer is not None:
        return "the adjustment is unilateral, for a risky seller or a risky buyer"
    return None


def _too_many_names(job: Job, most: int) -> str | None:
    if isinstance(job.contract, Tranche | IndexOption) and job.contract.names > most:
        return f"contract.names = {job.contract.names} should be at most {most:,}"
    return None
