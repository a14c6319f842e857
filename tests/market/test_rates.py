"""Discount curves from deposits and swaps, against QuantLib's bootstrap."""

import datetime

import numpy as np
import pytest
import QuantLib as ql

import creditpde as cp

DEPOSITS, SWAPS = (1, 3, 6, 12), (24, 36, 60, 120, 360)
FIXED_LEGS = {
    "USD-LIBOR": (ql.Semiannual, ql.Thirty360(ql.Thirty360.BondBasis)),
    "EUR-EURIBOR": (ql.Annual, ql.Thirty360(ql.Thirty360.BondBasis)),
    "USD-SOFR": (ql.Annual, ql.Actual360()),
}


def quantlib_curve(date, rates, convention):
    ql.Settings.instance().evaluationDate = ql.Date.from_date(date)
    rolls = (2, ql.WeekendsOnly(), ql.ModifiedFollowing, False, ql.Actual360())
    index = ql.IborIndex("index", ql.Period(3, ql.Months), 2, ql.USDCurrency(), *rolls[1:])
    frequency, day_count = FIXED_LEGS[convention]
    fixed = (ql.WeekendsOnly(), frequency, ql.ModifiedFollowing, day_count, index)
    helpers = [ql.DepositRateHelper(rates[months], ql.Period(months, ql.Months), *rolls) for months in DEPOSITS]
    helpers += [ql.SwapRateHelper(rates[months], ql.Period(months, ql.Months), *fixed) for months in SWAPS]
    return ql.PiecewiseFlatForward(0, ql.WeekendsOnly(), helpers, ql.Actual365Fixed())


@pytest.mark.parametrize("convention", FIXED_LEGS)
@pytest.mark.parametrize("level", [-0.006, 0.04])
@pytest.mark.parametrize("date", ["2020-08-14", "2019-03-26", "2021-12-29"])
def test_discount_factors_match_quantlib(convention, level, date):
    rates = {months: level + 0.0002 * np.sqrt(months) for months in DEPOSITS + SWAPS}
    ours = cp.read_discount_curve(
        {f"{months}M": rate for months, rate in rates.items()}, date, convention, unit="decimal"
    )
    theirs, times = quantlib_curve(datetime.date.fromisoformat(date), rates, convention), np.linspace(0, 29, 59)
    assert ours(times) == pytest.approx([theirs.discount(time) for time in times], abs=1e-9)


def test_a_curve_serves_only_its_own_date():
    curve = cp.read_discount_curve({"1Y": 0.01}, "2020-01-02", "USD-SOFR")
    with pytest.raises(cp.InputError, match="counts from 2020-01-02"):
        cp.Market(date="2020-01-03", discount=curve)


@pytest.mark.parametrize(("times", "rates"), [([], []), ([2, 1], [0, 0]), ([1], [np.nan]), ([1, 2], [0.1]), ("a", "b")])
def test_a_malformed_curve_is_refused(times, rates):
    with pytest.raises(cp.InputError, match="rising years"):
        cp.DiscountCurve(times, rates)


def test_a_curve_through_discount_factors():
    assert cp.DiscountCurve.through([1, 3], [0.9, 0.729])([2, 4]) == pytest.approx([0.81, 0.6561])
