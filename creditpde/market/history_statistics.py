"""A spread's volatility, and the correlation of two, from weekly changes in their logarithms.

Daily marks are stale and not simultaneous, which hides much of a correlation. A week is long beside those lags.
"""

import datetime
from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.market.history import Days, Marks

# With half a year of weeks, the interval on a volatility is already ±30% of it.
FEWEST_CHANGES = 26
_WEEKDAYS_A_YEAR = 365.25 * 5 / 7
# A change over a longer gap is left out. Monthly marks are within it.
_LONGEST_GAP_WEEKDAYS = 33
# Of a 95% interval.
_NORMAL_QUANTILE = 1.96
# Large moves come in clusters, so the terms of an estimate are taken to be related for up to this many weeks.
_LAGS = 4
# Marks that are not of the same day are paired only if they are within this many days.
_MOST_DAYS_APART = 2
_MONDAY = np.datetime64("1970-01-05")


@dataclass(frozen=True)
class Statistic:
    """A `value` with its 95% interval, from so many changes between the `first` and the `last` day."""

    value: float
    low: float
    high: float
    observations: int
    first: datetime.date
    last: datetime.date

    def __str__(self) -> str:
        return (
            f"{self.value:.3f} (95% interval {self.low:.3f} to {self.high:.3f}, from {self.observations} changes "
            f"between {self.first} and {self.last})"
        )


@dataclass(frozen=True, eq=False)
class Changes:
    """`moves` has a row for each name: log changes, each over the root of its length in years. They end on `days`."""

    moves: Array
    days: Days
    first: Days

    def statistic(self, value: float, low: float, high: float) -> Statistic:
        return Statistic(value, low, high, self.days.size, self.first[0].item(), self.days[-1].item())


def weekly_changes(marks: Marks) -> Changes:
    """Between the last clean marks of successive weeks."""
    weekly = _last_of_each_week(marks.clean)
    return _changes(weekly.days, [weekly.spreads_bp])


def paired_changes(one: Marks, other: Marks) -> Changes:
    """Between the last days of successive weeks on which both names have a clean mark.

    Weekly series that are marked on neighbouring days share none, so there each week's own marks are paired.
    """
    one, other = one.clean, other.clean
    shared = [_last_of_each_week(a.only(np.isin(a.days, b.days))) for a, b in ((one, other), (other, one))]
    if shared[0].days.size <= FEWEST_CHANGES:
        one, other = _last_of_each_week(one), _last_of_each_week(other)
        one, other = (a.only(np.isin(_weeks(a.days), _weeks(b.days))) for a, b in ((one, other), (other, one)))
        near = np.abs(one.days - other.days).astype(int) <= _MOST_DAYS_APART
        shared = [one.only(near), other.only(near)] if near.sum() > shared[0].days.size else shared
    return _changes(shared[0].days, [each.spreads_bp for each in shared])


def volatility(changes: Changes, what: str) -> Statistic:
    """The standard deviation a year. The interval is normal in the log of the variance."""
    (moves,) = _centred(changes, what)
    variance = float(moves @ moves) / (moves.size - 1)
    spread = _NORMAL_QUANTILE * _standard_error(moves**2 / variance, normal_variance=2.0) / 2
    value = variance**0.5
    return changes.statistic(value, value * float(np.exp(-spread)), value * float(np.exp(spread)))


def correlation(changes: Changes, what: str) -> Statistic:
    """Pearson's. The interval is normal in Fisher's z."""
    one, other = (row / row.std() for row in _centred(changes, what))
    value = float(np.clip(np.mean(one * other), -1 + 1e-12, 1 - 1e-12))
    terms = (one * other - value * (one**2 + other**2) / 2) / (1 - value**2)
    spread = _NORMAL_QUANTILE * _standard_error(terms, normal_variance=1.0)
    return changes.statistic(value, *np.tanh(np.arctanh(value) + np.array([-spread, spread])).tolist())


def _weeks(days: Days) -> Array:
    return np.asarray((days - _MONDAY).astype(int) // 7)


def _last_of_each_week(marks: Marks) -> Marks:
    return marks.only(np.diff(_weeks(marks.days), append=np.inf) != 0)


def _changes(days: Days, spreads: list[Array]) -> Changes:
    weekdays = np.maximum(np.busday_count(days[:-1] + 1, days[1:] + 1), 1)
    kept = weekdays <= _LONGEST_GAP_WEEKDAYS
    moves = np.diff(np.log(spreads), axis=1) / np.sqrt(weekdays / _WEEKDAYS_A_YEAR)
    return Changes(moves[:, kept], days[1:][kept], days[:-1][kept])


def _centred(changes: Changes, what: str) -> Array:
    if (count := changes.days.size) < FEWEST_CHANGES:
        raise InputError(
            f"market.history is too short for {what}: it has {count} weekly changes, once gaps and stale marks are "
            f"left out, and at least {FEWEST_CHANGES} are needed"
        )
    moves = changes.moves - changes.moves.mean(axis=1, keepdims=True)
    if moves.std(axis=1).min() < 1e-9:
        raise InputError(f"market.history cannot give {what}: every weekly change is the same")
    return np.asarray(moves)


def _standard_error(terms: Array, normal_variance: float) -> float:
    """Of the terms' mean, by Newey and West's sum, which allows for fat tails and for clusters.

    A short sample tends to miss its tails, so the variance is never taken as less than normal changes would give.
    """
    terms = terms - terms.mean()
    lagged = sum(2 * (1 - lag / (_LAGS + 1)) * (terms[lag:] @ terms[:-lag]) for lag in range(1, _LAGS + 1))
    return float(np.sqrt(max((terms @ terms + lagged) / terms.size, normal_variance) / (terms.size - 3)))
