"""A job's sections as this family's classes, with the checks that several routes share."""

from collections.abc import Callable

import numpy as np

from creditpde.contracts import Index, IndexOption, Tranche
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.curves import DiscountCurve
from creditpde.market.environment import Market
from creditpde.market.short_rate import LogBond, non_random_discount, zero_curve
from creditpde.models.hypercube import Hypercube, HypercubeName
from creditpde.models.hypercube.curves import RandomDiscount
from creditpde.models.hypercube.dynamics import Dynamics
from creditpde.pricing.terms import job_schedule, last_payment


def dynamics_of(job: Job) -> Dynamics:
    dynamics = Dynamics.of(require(job.model, Hypercube, "model"))
    for place, name in names_of(job).items():
        dynamics.survival(name, place)
    return dynamics


def names_of(job: Job) -> dict[str, HypercubeName]:
    return {place: require(name, HypercubeName, place) for place, name in job.names.items()}


def reference_of(job: Job) -> HypercubeName:
    return require(job.references[0], HypercubeName, "reference")


def copies_of_each(job: Job) -> int:
    """How many of the contract's names each reference stands for: one stands for all, or each for itself."""
    names = job.contract.names if isinstance(job.contract, Index | IndexOption | Tranche) else 1
    if len(job.references) not in (1, names):
        raise InputError(
            f"contract.names = {names} should be {len(job.references)}, the number of references; "
            "or give one reference for equal names"
        )
    return names // len(job.references)


def discount_of(job: Job) -> DiscountCurve:
    """The part of the discounting that is not the model's discount process."""
    return _with_own_rates(job, non_random_discount)


def zero_curve_of(job: Job) -> DiscountCurve:
    return _with_own_rates(job, zero_curve)


def _with_own_rates(job: Job, curve: Callable[[Market, LogBond], DiscountCurve]) -> DiscountCurve:
    if not require(job.model, Hypercube, "model").discount_weights:
        return job.market.discount_curve
    random = RandomDiscount.of(dynamics_of(job), last_payment(job_schedule(job)))
    return curve(job.market, lambda times: np.log(random.mean(times)))
