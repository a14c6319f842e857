"""The calculations on a job. Each command of the command line is one of these."""

import json
import warnings
from dataclasses import replace
from typing import TypeVar

from numpy.typing import ArrayLike

from creditpde.blas import one_blas_thread
from creditpde.contracts import Contract, Swap
from creditpde.errors import InputError, NumericalError, ToleranceWarning
from creditpde.job import Job, Solver, require
from creditpde.market.environment import Market
from creditpde.models.kinds import family_of
from creditpde.pricing.family import Family, choose_route
from creditpde.pricing.terms import checked_times
from creditpde.results import Calibration, Result, Survival, Valuation
from creditpde.sections import Model

Answer = TypeVar("Answer", bound=Result)


@one_blas_thread()
def price(job: Job, method: str | None = None) -> Valuation:
    """Value the job's contract by `method`, or by the best one that applies."""
    family = checked_family(job)
    contract = require(job.contract, Contract, "contract")
    if contract.kind not in family.pricers:
        kinds = ", ".join(family.pricers)
        raise InputError(f"contract.kind = {contract.kind!r}: the {job.model.kind} model values {kinds}")
    if not (job.market.has_rates or family.has_own_rates(job)):
        raise InputError("market.rate is missing: give a flat rate (0 for none) or market.discount")
    route = choose_route(family.pricers[contract.kind], job, method)
    valuation = route.run(job)
    if isinstance(contract, Swap) and contract.side == "seller":
        valuation = for_the_seller(valuation)
    return finished(valuation, job, route.method, contract.notional)


@one_blas_thread()
def survival(job: Job, times: ArrayLike, method: str | None = None) -> Survival:
    """The probability that all of the job's names are alive at each time, in years."""
    family = checked_family(job)
    years = checked_times(times)
    route = choose_route(family.survival, replace(job, contract=None), method)
    return finished(route.run(job, years), job, route.method, 1.0)


@one_blas_thread()
def calibrate(job: Job) -> Calibration:
    """Fit the model to the job's quotes."""
    family = checked_family(job)
    if family.calibrate is None:
        raise InputError(f"the {job.model.kind} model has nothing to calibrate")
    fit = family.calibrate(job)
    return replace(fit, notices=job.notices + fit.notices)


def checked_family(job: Job) -> Family:
    family = family_of(require(require(job, Job, "job").model, Model, "model").kind)
    require(job.market, Market, "market")
    require(job.solver, Solver, "solver")
    if family.name is not None and not job.references:
        raise InputError("reference is missing")
    for place, name in job.names.items():
        if family.name is None:
            raise InputError(f"{place}: the {job.model.kind} model has no name sections")
        require(name, family.name, place)
    return family


def for_the_seller(bought: Valuation) -> Valuation:
    """The seller's loss on the buyer's default is the buyer's gain from it, so CVA and DVA change places."""
    risk_free_value = None if bought.risk_free_value is None else -bought.risk_free_value
    cva = None if bought.cva is None else bought.dva or 0.0
    return replace(bought, value=-bought.value, risk_free_value=risk_free_value, cva=cva, dva=bought.cva or None)


def finished(answer: Answer, job: Job, method: str, scale: float) -> Answer:
    """Hold every route to the same two rules: no NaN, and no missed tolerance without a word."""
    try:
        json.dumps(answer.to_dict(), allow_nan=False, default=str)
    except ValueError:
        raise NumericalError(f"the {method} method broke down on these parameters; try another method") from None
    solver, estimate, notices = job.solver, answer.error_estimate, job.notices + answer.notices
    sized_by_paths = answer.standard_error is not None and not solver.simulates_to_tolerance
    met = answer.tolerance_met and (estimate is None or sized_by_paths or estimate <= solver.tolerance * scale)
    if not met:
        missed = f"the tolerance {solver.tolerance * scale:.3g} was not met: the error estimate is {estimate:.3g}"
        warnings.warn(missed, ToleranceWarning, stacklevel=4)
        notices += (missed,)
    return replace(answer, method=method, tolerance_met=bool(met), notices=notices)
