"""Why a route cannot take a job."""

from creditpde.contracts import Cds, NthToDefault
from creditpde.job import Job
from creditpde.models.affine.plane import grid_obstacle
from creditpde.models.affine.setting import Setting
from creditpde.pricing.terms import basket_order, closes_out, survivor_set_count

_MOST_SETS = 256


def to_closed_form(job: Job) -> str | None:
    if closes_out(job):
        return 'a risk-free close-out is not linear in the state; it takes contract.closeout = "none"'
    n, names = basket_order(job), len(job.references)
    if survivor_set_count(names, n) > _MOST_SETS:
        return f"default number {n} of {names} needs more than {_MOST_SETS} sets of names"
    return None


def to_grid(job: Job) -> str | None:
    process, contract = Setting.of(job, 1.0).process, job.contract
    if isinstance(contract, NthToDefault) and contract.n > 1:
        return "a grid stops at the first default"
    contagious = process.drift[:, process.counters].any() or process.intensities[:, process.counters].any()
    if contract is None and process.names > 1 and contagious:
        return "a grid stops at the first default, and with contagion each name's own survival goes on beyond it"
    waits = isinstance(contract, Cds) and contract.loss_paid == "period-end" and contract.premium != "continuous"
    if waits and job.buyer is not None and not closes_out(job):
        return "a grid stops at the buyer's default, which this swap notices only at the period's end"
    return grid_obstacle(process)
