"""A job's contract and times as every model reads them, refusing what none could value."""

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds, CdsOption, Contract, Index, IndexOption, NthToDefault, Swap, Tranche
from creditpde.contracts.claims import Trigger
from creditpde.contracts.schedules import bond_schedule, resolve_schedule
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.schedule import Schedule
from creditpde.market.terms import LONGEST_YEARS, years_to


def job_schedule(job: Job) -> Schedule:
    """Of a bond or a swap. An option's starts at its expiry."""
    if isinstance(job.contract, Bond):
        return bond_schedule(job.contract, job.market)
    swap = require(job.contract, Swap, "contract")
    schedule = resolve_schedule(swap, job.market)
    if isinstance(swap, CdsOption | IndexOption) and schedule.start <= 0:
        raise InputError(f"contract.start = {swap.start} is the option's expiry; it should be after the valuation date")
    return schedule


def last_payment(schedule: Schedule) -> float:
    return float(max(schedule.end, schedule.payments[-1], schedule.settlement))


def job_horizon(job: Job) -> float:
    """The last time at which the job's contract can pay anything."""
    contract = require(job.contract, Contract, "contract")
    if isinstance(contract, Swap | Bond):
        return last_payment(job_schedule(job))
    return max(years_to(contract.maturity, job.market, "contract.maturity"), 0.0)


def job_trigger(job: Job) -> Trigger:
    """Which default ends the contract. A model without name sections has as many names as it likes."""
    contract, names = job.contract, tuple(range(len(job.references)))
    n = contract.n if isinstance(contract, NthToDefault) else 1
    if n > len(names) > 0:
        raise InputError(f"contract.n = {n}: it should be at most the number of references, {len(names)}")
    return Trigger(names, n, pool=contract if isinstance(contract, Index | Tranche) else None)


def option_sign(option: CdsOption | IndexOption) -> float:
    """What turns the protection buyer's value into the holder's."""
    return 1.0 if option.option == "payer" else -1.0


def closes_out(job: Job) -> bool:
    """Whether some party's default would settle the risk-free value."""
    return bool(job.parties) and isinstance(job.contract, Cds) and job.contract.closeout == "risk-free"


def checked_times(times: ArrayLike, most_axes: int = 1) -> Array:
    try:
        years = np.atleast_1d(np.asarray(times, dtype=float))
    except (TypeError, ValueError):
        years = np.array([np.nan])
    if years.ndim > most_axes or not years.size or not np.all((years >= 0) & (years <= LONGEST_YEARS)):
        raise InputError(f"times = {times!r:.80}: they should be years from 0 to {LONGEST_YEARS:g}")
    return years
