"""Why a route cannot take a job."""

from creditpde.contracts import Cds, NthToDefault
from creditpde.job import Job
from creditpde.pricing.affine.cover import MOST_BRANCHES, Cover


def closes_out(job: Job) -> bool:
    risky = job.seller is not None or job.buyer is not None
    return risky and isinstance(job.contract, Cds) and job.contract.closeout == "risk-free"


def to_closed_form(job: Job) -> str | None:
    if closes_out(job):
        return 'a risk-free close-out is not linear in the state; it takes contract.closeout = "none"'
    contract, references = job.contract, tuple(range(len(job.references)))
    ranked = isinstance(contract, NthToDefault) and contract.n <= len(references)
    if ranked and isinstance(contract, NthToDefault) and Cover(references, contract.n).branch_count > MOST_BRANCHES:
        return f"default number {contract.n} of {len(references)} needs more than {MOST_BRANCHES} sets of names"
    return _unused(job, "nodes", "scheme", "paths")


def to_simulation(job: Job) -> str | None:
    return _idle_collateral(job) or _unused(job, "nodes", "scheme")


def _idle_collateral(job: Job) -> str | None:
    contract = job.contract
    if isinstance(contract, Cds) and contract.closeout == "none" and contract.collateral_threshold is not None:
        return 'collateral needs contract.closeout = "risk-free"'
    return None


def _unused(job: Job, *keys: str) -> str | None:
    given = [key for key in keys if getattr(job.solver, key) is not None]
    return f"it does not use solver.{given[0]}" if given else None
