"""Why a method does not apply to a job, or None if it does."""

from creditpde.contracts import Cds, CdsOption, IndexOption, Tranche
from creditpde.job import Job
from creditpde.models.hypercube.options import POLYNOMIALS, named_expansion
from creditpde.models.hypercube.own_cube import OwnCube, own_cube_obstacle, own_factors
from creditpde.models.hypercube.portfolio import MOST_NAMES
from creditpde.pricing.terms import job_schedule

MOST_SIMULATED_NAMES = 10**9
_NARROWEST_VARIANCE = 0.01**2


def any_method(job: Job) -> str | None:
    return _both_risky(job) or _too_many_names(job, MOST_SIMULATED_NAMES)


def moments(job: Job) -> str | None:
    if isinstance(job.contract, Cds) and job.seller is None and job.buyer is None:
        return "a swap between safe parties is linear in the factors, and needs no expansion"
    solver, option = job.solver, isinstance(job.contract, CdsOption)
    if solver.fixes_grid or solver.paths is not None:
        return "solver.nodes, steps, level and paths are for other methods"
    if solver.scheme not in (None, *POLYNOMIALS):
        return f"solver.scheme = {solver.scheme!r} should be {' or '.join(POLYNOMIALS)}"
    if (fixed := named_expansion(solver)) and not option:
        return "solver.scheme and order fix only the expansion of a CDS option"
    return _both_risky(job) or own_cube_obstacle(job, option and not fixed) or _too_many_names(job, MOST_NAMES)


def moments_before_grid(job: Job) -> str | None:
    """Moments are the first choice for a kinked payoff if there is no noise, or one factor whose law is not narrow."""
    if reason := moments(job):
        return reason
    process = OwnCube.of(job).process
    years = job_schedule(job).start if isinstance(job.contract, CdsOption) else 1.0
    variance = process.variances[0] * years / (1 + 2 * abs(process.beta[0, 0]) * years)
    suited = not process.variances.any() or (process.initial.size == 1 and variance >= _NARROWEST_VARIANCE)
    return None if suited else "a grid suits this job better"


def grid(job: Job) -> str | None:
    if reason := _both_risky(job) or own_cube_obstacle(job) or _too_many_names(job, MOST_NAMES):
        return reason
    if job.solver.scheme in POLYNOMIALS:
        return f"solver.scheme = {job.solver.scheme!r} is for a CDS option by moments"
    most = 1 if isinstance(job.contract, Tranche | IndexOption) else 2
    if own_factors(job) > most:
        return f"the cube has {own_factors(job)} factors, and the grid has room for {most}"
    return None


def _both_risky(job: Job) -> str | None:
    if job.contract is not None and job.seller is not None and job.buyer is not None:
        return "the adjustment is unilateral, for a risky seller or a risky buyer"
    return None


def _too_many_names(job: Job, most: int) -> str | None:
    if isinstance(job.contract, Tranche | IndexOption) and job.contract.names > most:
        return f"contract.names = {job.contract.names} should be at most {most:,}"
    return None
