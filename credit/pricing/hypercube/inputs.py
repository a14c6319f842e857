"""A job's sections as this family's classes, with the checks that several routes share."""

from creditpde.contracts import CdsOption, Index, IndexOption, Swap, Tranche
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.resolve import resolve_schedule
from creditpde.market.schedule import Schedule
from creditpde.models.hypercube import Hypercube, HypercubeName
from creditpde.models.hypercube.dynamics import Dynamics


def dynamics_of(job: Job) -> Dynamics:
    dynamics = Dynamics.of(require(job.model, Hypercube, "model"))
    for place, name in names_of(job).items():
        dynamics.survival(name, place)
    return dynamics


def names_of(job: Job) -> dict[str, HypercubeName]:
    return {place: require(name, HypercubeName, place) for place, name in job.names.items()}


def reference_of(job: Job) -> HypercubeName:
    return require(job.references[0], HypercubeName, "reference")


def schedule_of(job: Job) -> Schedule:
    swap = require(job.contract, Swap, "contract")
    schedule = resolve_schedule(swap, job.market)
    if isinstance(swap, CdsOption | IndexOption) and schedule.start <= 0:
        raise InputError(f"contract.start = {swap.start} is the option's expiry; it should be after the valuation date")
    return schedule


def copies_of_each(job: Job) -> int:
    """How many of the contract's names each reference stands for: one stands for all, or each for itself."""
    names = job.contract.names if isinstance(job.contract, Index | IndexOption | Tranche) else 1
    if len(job.references) not in (1, names):
        raise InputError(
            f"contract.names = {names} should be {len(job.references)}, the number of references; "
            "or give one reference for equal names"
        )
    return names // len(job.references)


def option_sign(option: CdsOption | IndexOption) -> float:
    return 1.0 if option.option == "payer" else -1.0
