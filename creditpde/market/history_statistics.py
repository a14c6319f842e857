"""A spread's volatility, and the correlation of two, from weekly changes in their logarithms.

Daily marks are stale and not simultaneous, which hides much of a correlation. A week is long beside those lags.
A few large moves can make an estimate depend on the weekday on which weeks end, so it is the mean over all five.
"""

import datetime
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.market.history import Days, Marks

# With half a year of weeks, the interval on a volatility is already ±30% of it.
FEWEST_CHANGES = 26
_WEEKDAYS_A_YEAR = 365.25 * 5 / 7
# A change over a longer gap is left out. Monthly marks are within it.
_LONGEST_GAP_WEEKDAYS = 33
# An estimate and the ends of its 95% interval, in standard errors.
_MIDDLE_AND_ENDS = np.array([0.0, -1.96, 1.96])
# Large moves come in clusters, so the terms of an estimate are taken to be related for up to this many weeks.
_LAGS = 4
# Marks that are not of the same day are paired only if they are within this many days.
_MOST_DAYS_APART = 2
# A Saturday, then Tuesday to Friday: the days after those on which a week can end.
_FIRST_DAYS = np.datetime64("1970-01-03") + np.array([0, 3, 4, 5, 6])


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
    """Log changes from `starts` to `ends`, with a row for each name. They are over the root of their mean years."""

    moves: Array
    starts: Days
    ends: Days


def weekly_changes(marks: Marks) -> list[Changes]:
    """Between the last clean marks of successive weeks, for each weekday on which a week could end."""
    weekly = (_last_of_each_week(marks.clean, first_day) for first_day in _FIRST_DAYS)
    return _fullest([_changes(each.days, [each.spreads_bp]) for each in weekly])


def paired_changes(one: Marks, other: Marks) -> list[Changes]:
    """The same between days on which both names have a clean mark."""
    return _fullest([_paired(one.clean, other.clean, first_day) for first_day in _FIRST_DAYS])


def volatility(samples: list[Changes], what: str) -> Statistic:
    """The standard deviation a year. The interval is normal in the log of the variance."""
    moves = [_centred(each, what)[0] for each in samples]
    variance = fmean(float(each @ each) / (each.size - 1) for each in moves)
    error = fmean(_standard_error(each**2 / variance, normal_variance=2.0) for each in moves)
    return _statistic(samples, np.sqrt(variance * np.exp(error * _MIDDLE_AND_ENDS)))


def correlation(samples: list[Changes], what: str) -> Statistic:
    """Pearson's. The interval is normal in Fisher's z."""
    scaled = [each / each.std(axis=1, keepdims=True) for each in (_centred(sample, what) for sample in samples)]
    value = float(np.clip(fmean(np.mean(one * other) for one, other in scaled), -1 + 1e-12, 1 - 1e-12))
    terms = [(one * other - value * (one**2 + other**2) / 2) / (1 - value**2) for one, other in scaled]
    error = fmean(_standard_error(each, normal_variance=1.0) for each in terms)
    return _statistic(samples, np.tanh(np.arctanh(value) + error * _MIDDLE_AND_ENDS))


def long_gaps(marks: Marks) -> Days:
    """The days that end a gap too long for the change over it to be used."""
    days = marks.clean.days
    return days[1:][_weekdays(days) > _LONGEST_GAP_WEEKDAYS]


def _statistic(samples: list[Changes], middle_and_ends: Array) -> Statistic:
    """The samples overlap, so they count as one."""
    first, last = min(each.starts[0] for each in samples), max(each.ends[-1] for each in samples)
    value, low, high = middle_and_ends.tolist()
    return Statistic(value, low, high, samples[0].ends.size, first.item(), last.item())


def _paired(one: Marks, other: Marks, first_day: np.datetime64) -> Changes:
    """Weekly series that are marked on neighbouring days share none, so there each week's own marks are paired."""
    shared = [_last_of_each_week(a.only(np.isin(a.days, b.days)), first_day) for a, b in ((one, other), (other, one))]
    if shared[0].days.size <= FEWEST_CHANGES:
        one, other = _last_of_each_week(one, first_day), _last_of_each_week(other, first_day)
        weeks = _weeks(one.days, first_day), _weeks(other.days, first_day)
        one, other = one.only(np.isin(weeks[0], weeks[1])), other.only(np.isin(weeks[1], weeks[0]))
        near = np.abs(one.days - other.days).astype(int) <= _MOST_DAYS_APART
        shared = [one.only(near), other.only(near)] if near.sum() > shared[0].days.size else shared
    return _changes(shared[0].days, [each.spreads_bp for each in shared])


def _fullest(samples: list[Changes]) -> list[Changes]:
    """Without any that is too short, as where a week's end falls between two names' days. One is always kept."""
    long_enough = [each for each in samples if each.ends.size >= FEWEST_CHANGES]
    return long_enough or [max(samples, key=lambda each: each.ends.size)]


def _weeks(days: Days, first_day: np.datetime64) -> Array:
    return np.asarray((days - first_day).astype(int) // 7)


def _last_of_each_week(marks: Marks, first_day: np.datetime64) -> Marks:
    return marks.only(np.diff(_weeks(marks.days, first_day), append=np.inf) != 0)


def _weekdays(days: Days) -> Array:
    return np.asarray(np.maximum(np.busday_count(days[:-1] + 1, days[1:] + 1), 1))


def _changes(days: Days, spreads: list[Array]) -> Changes:
    weekdays = _weekdays(days)
    kept = weekdays <= _LONGEST_GAP_WEEKDAYS
    mean_years = weekdays[kept].mean() / _WEEKDAYS_A_YEAR if kept.any() else 1.0
    return Changes(np.diff(np.log(spreads), axis=1)[:, kept] / np.sqrt(mean_years), days[:-1][kept], days[1:][kept])


def _centred(changes: Changes, what: str) -> Array:
    if (count := changes.ends.size) < FEWEST_CHANGES:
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
