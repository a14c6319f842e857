"""A job's contract and times as every model reads them, refusing what none could value."""

from math import comb

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds, CdsOption, IndexOption, NthToDefault, Swap
from creditpde.contracts.schedules import bond_schedule, resolve_schedule
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.schedule import Schedule
from creditpde.market.terms import LONGEST_YEARS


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


def basket_order(job: Job) -> int:
    """Which default ends the contract."""
    n = job.contract.n if isinstance(job.contract, NthToDefault) else 1
    if n > len(job.references):
        raise InputError(f"contract.n = {n}: it should be at most the number of references, {len(job.references)}")
    return n


def survivor_set_count(names: int, n: int) -> int:
    """How many sets of survivors leave fewer than `n` of the names in default."""
    return sum(comb(names, defaults) for defaults in range(n))


def option_sign(option: CdsOption | IndexOption) -> float:
    """What turns the protection buyer's value into the holder's."""
    return 1.0 if option.option == "payer" else -1.0


def closes_out(job: Job) -> bool:
    """Whether some party's default would settle the risk-free value."""
    risky = job.seller is not None or job.buyer is not None
    return risky and isinstance(job.contract, Cds) and job.contract.closeout == "risk-free"


def checked_times(times: ArrayLike, most_axes: int = 1) -> Array:
    try:
        years = np.atleast_1d(np.asarray(times, dtype=float))
    except (TypeError, ValueError):
        years = np.array([np.nan])
    if years.ndim > most_axes or not years.size or not np.all((years >= 0) & (years <= LONGEST_YEARS)):
        raise InputError(f"times = {times!r:.80}: they should be years from 0 to {LONGEST_YEARS:g}")
    return years
