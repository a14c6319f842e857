"""From a contract's terms and the market's date to a schedule."""

import numpy as np

from creditpde.contracts.terms import Swap, Term
from creditpde.errors import InputError
from creditpde.market.environment import Market
from creditpde.market.schedule import Schedule


def years_to(term: Term, market: Market, place: str) -> float:
    """A term as ACT/365F years from the valuation date."""
    if isinstance(term, float):
        return term
    if isinstance(term, str):
        return int(term[:-1]) / (12 if term.endswith("M") else 1)
    if market.date is None:
        raise InputError(f"{place} = {term} is a date, so market.date is needed")
    return (term - market.date).days / 365


def resolve_schedule(swap: Swap, market: Market) -> Schedule:
    start, end = years_to(swap.start, market, "contract.start"), years_to(swap.maturity, market, "contract.maturity")
    if end <= start:
        raise InputError(f"contract.maturity = {swap.maturity} should be after contract.start = {swap.start}")
    continuous = swap.premium == "continuous"
    ends = np.array([end]) if continuous else (end - 0.25 * np.arange(np.ceil(4 * (end - start) - 1e-9)))[::-1]
    origins = np.append(start, ends[:-1])
    return Schedule(
        start=start,
        end=end,
        period_ends=ends,
        payments=ends,
        fractions=(ends - origins) * (not continuous),
        accrual_origins=origins,
        accrual=swap.accrual,
        continuous=continuous,
        loss_at_period_end=swap.loss_paid == "period-end",
    )
