"""From a contract's terms and the market's date to a schedule."""

import datetime

import numpy as np

from creditpde.contracts.terms import LONGEST_YEARS, Swap, Term
from creditpde.errors import InputError
from creditpde.market.dates import DAY, add_months, standard_maturity, years_between
from creditpde.market.environment import Market
from creditpde.market.schedule import Schedule
from creditpde.market.standard import StandardDates, standard_dates
from creditpde.market.tenors import tenor_of_years

_QUARTER = 0.25


def years_to(term: Term, market: Market, place: str) -> float:
    """A term as ACT/365F years from the valuation date. A tenor is plain years here: 6M is 0.5."""
    if isinstance(term, datetime.date):
        if market.date is None:
            raise InputError(f"{place} = {term} is a date, so market.date is needed")
        years = years_between(market.date, term)
    else:
        years = int(term[:-1]) / (12 if term.endswith("M") else 1) if isinstance(term, str) else float(term)
    if years > LONGEST_YEARS:
        raise InputError(f"{place} = {term}: it should be at most {LONGEST_YEARS:g} years away")
    return years


def is_standard(swap: Swap, market: Market) -> bool:
    return swap.premium == "standard" or (swap.premium is None and market.date is not None)


def maturity_date(term: Term, trade_date: datetime.date, place: str) -> datetime.date:
    """A standard contract's maturity, which may have passed. Years that are whole quarters count as a tenor."""
    years = years_to(term, Market(date=trade_date), place)
    if isinstance(term, datetime.date):
        return term
    tenor = tenor_of_years(years)
    if tenor is not None and tenor.months % 3 == 0:
        return standard_maturity(trade_date, tenor.months)
    if isinstance(term, str):
        raise InputError(f"{place} = {term}: a standard tenor is a multiple of 3M; give any other maturity as a date")
    return trade_date + DAY * max(round(365 * years), 1)


def resolve_dates(swap: Swap, market: Market, place: str = "contract") -> StandardDates:
    """The dates of a swap with the standard premium."""
    if market.date is None:
        raise InputError(f'{place}.premium = "standard" needs market.date; without one it is quarterly or continuous')
    maturity = maturity_date(swap.maturity, market.date, f"{place}.maturity")
    if maturity <= market.date:
        raise InputError(
            f"{place}.maturity = {swap.maturity} has already matured: "
            f"it ends on {maturity}, and should end after market.date = {market.date}"
        )
    years = years_to(swap.start, market, f"{place}.start")
    if isinstance(swap.start, datetime.date):
        start = swap.start
    elif isinstance(swap.start, str):
        start = add_months(market.date, round(12 * years)) + DAY
    else:
        start = market.date + DAY * (round(365 * years) + 1)
    if start > maturity:
        raise InputError(
            f"{place}.maturity = {swap.maturity} should be after {place}.start = {swap.start}: "
            f"protection would run from {start} to {maturity}"
        )
    return standard_dates(market.date, maturity, start)


def resolve_schedule(swap: Swap, market: Market, place: str = "contract") -> Schedule:
    """Standard swaps follow ISDA's dates. The others count plain years, with any short period first."""
    at_period_end = swap.loss_paid == "period-end"
    if is_standard(swap, market):
        return resolve_dates(swap, market, place).schedule(swap.accrual, at_period_end)
    start, end = years_to(swap.start, market, f"{place}.start"), years_to(swap.maturity, market, f"{place}.maturity")
    if end <= 0:
        raise InputError(f"{place}.maturity = {swap.maturity} has already matured: it should be after the valuation")
    if end <= start:
        raise InputError(f"{place}.maturity = {swap.maturity} should be after {place}.start = {swap.start}")
    continuous, live = swap.premium == "continuous", max(start, 0.0)
    periods = 1 if continuous else max(np.ceil((end - live) / _QUARTER - 1e-9), 1)
    ends = end - _QUARTER * np.arange(periods)[::-1]
    # A seasoned swap has been accruing since its last coupon.
    origin = max(start, ends[0] - _QUARTER) if start < 0 and not continuous else live
    origins = np.append(origin, ends[:-1])
    return Schedule(
        start=live,
        end=end,
        period_ends=ends,
        payments=ends,
        fractions=(ends - origins) * (not continuous),
        accrual_origins=origins,
        accrual=swap.accrual,
        continuous=continuous,
        loss_at_period_end=at_period_end,
        accrued=max(live - float(origin), 0.0),
    )
