"""Standard dates against QuantLib, and against ISDA's rules where QuantLib departs from them."""

import datetime
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from creditpde import Cds, InputError, Market
from creditpde.contracts.schedules import resolve_dates, resolve_schedule
from creditpde.market.tenors import Tenor, parse_tenor

DAY = datetime.timedelta(days=1)


def dates_of(trade_date, maturity, **terms):
    return resolve_dates(Cds(maturity=maturity, coupon_bp=100, **terms), Market(date=trade_date))


def around_twentieths(years):
    return [date(year, month, day) for year in years for month in (3, 6, 9, 12) for day in range(17, 24)]


@pytest.mark.parametrize(
    ("trade_date", "start", "days"),
    [
        ("2009-06-19", "2009-03-20", 92),
        ("2010-03-19", "2009-12-21", 89),
        ("2009-03-19", "2009-03-20", 0),
        ("2009-06-20", "2009-03-20", 93),
        ("2009-06-21", "2009-06-22", 0),
        ("2008-02-29", "2007-12-20", 72),
    ],
)
def test_accrual_near_a_weekend_twentieth(trade_date, start, days):
    dates = dates_of(trade_date, "5Y")
    assert (str(dates.accrual_starts[0]), dates.accrued_days) == (start, days)


def test_accrual_starts_on_the_last_adjusted_coupon_date_up_to_step_in():
    twentieths = [ql.Date(20, month, year) for year in range(2007, 2023) for month in (3, 6, 9, 12)]
    coupons = [ql.WeekendsOnly().adjust(day).to_date() for day in twentieths]
    for trade_date in around_twentieths(range(2008, 2020)):
        dates = dates_of(trade_date, "2Y")
        start = max(day for day in coupons if day <= trade_date + DAY)
        assert dates.accrual_starts == tuple(day for day in coupons if start <= day < dates.maturity)
        assert dates.accrued_days == (trade_date + DAY - start).days
        assert dates.cash_settlement == ql.WeekendsOnly().advance(ql.Date.from_date(trade_date), 3, ql.Days).to_date()


def test_odd_tenors():
    maturities = [str(dates_of("2016-03-21", tenor).maturity) for tenor in ("0M", "3M", "6M", "9M")]
    assert maturities == ["2016-06-20", "2016-09-20", "2016-12-20", "2017-03-20"]


@pytest.mark.parametrize("months", [0, 3, 6, 9, 12, 15, 60, 360])
def test_maturities_roll_as_in_quantlib(months):
    for trade_date in around_twentieths(range(2014, 2018)):
        rule = ql.DateGeneration.CDS2015 if trade_date >= date(2015, 12, 20) else ql.DateGeneration.CDS
        expected = ql.cdsMaturity(ql.Date.from_date(trade_date), ql.Period(months, ql.Months), rule)
        if expected == ql.Date():
            with pytest.raises(InputError, match="0M has already matured"):
                dates_of(trade_date, f"{months}M")
        else:
            assert dates_of(trade_date, f"{months}M").maturity == expected.to_date()


@pytest.mark.parametrize(
    ("trade_date", "maturity", "days"),
    [("2014-04-15", "2014-06-20", 93), ("2014-06-19", "2014-06-20", 93), ("2010-01-05", "2010-03-20", 90)],
)
def test_an_only_period_includes_its_maturity(trade_date, maturity, days):
    assert dates_of(trade_date, maturity).period_days == (days,)


@pytest.mark.parametrize(
    ("maturity", "days", "paid"),
    [("2010-03-20", 90, "2010-03-22"), ("2010-06-20", 91, "2010-06-21"), ("2010-09-20", 92, "2010-09-20")],
)
def test_a_weekend_maturity_is_not_adjusted_but_its_payment_is(maturity, days, paid):
    dates = dates_of("2009-03-19", maturity)
    assert (str(dates.maturity), dates.period_days[-1], str(dates.payments[-1])) == (maturity, days, paid)


def test_periods_tile_the_protection_for_any_dates():
    generator = np.random.default_rng(1)
    for _ in range(300):
        trade_date = date(2009, 1, 1) + DAY * int(generator.integers(4000))
        life = int(generator.integers(1, 400))
        start = trade_date + DAY * int(generator.integers(-100, life + 1))
        swap = Cds(maturity=trade_date + DAY * life, start=start, coupon_bp=1)
        schedule = resolve_schedule(swap, Market(date=trade_date))
        assert np.all(np.diff(schedule.stops) > 0)
        assert schedule.period_ends[-1] == schedule.end == life / 365
        assert 360 * (schedule.fractions.sum() - schedule.accrued) == pytest.approx(life - 365 * schedule.start)


def test_years_that_are_whole_quarters_are_a_tenor():
    assert dates_of("2009-08-19", 5).maturity == date(2014, 9, 20)
    assert dates_of("2009-08-19", 0.2).maturity == date(2009, 8, 19) + 73 * DAY


def test_a_seasoned_quarterly_swap_has_accrued_since_its_last_coupon():
    swap = Cds(start="2019-01-01", maturity=0.6, coupon_bp=100, premium="quarterly")
    schedule = resolve_schedule(swap, Market(date="2020-01-01"))
    assert schedule.fractions == pytest.approx([0.25] * 3)
    assert (schedule.start, schedule.accrued) == (0, pytest.approx(0.15))


@pytest.mark.parametrize(
    ("terms", "market_date", "words"),
    [
        ({"maturity": "5Y", "premium": "standard"}, None, "needs market.date"),
        ({"maturity": "2020-06-20"}, None, "market.date is needed"),
        ({"maturity": "0M"}, "2016-06-21", "already matured"),
        ({"maturity": "2016-06-20"}, "2016-06-20", "already matured"),
        ({"maturity": "2016-06-20", "premium": "quarterly"}, "2016-06-21", "already matured"),
        ({"maturity": "4M"}, "2016-06-21", "multiple of 3M"),
        ({"maturity": "999Y"}, None, "at most 100 years"),
        ({"maturity": "9999-12-20"}, "2016-06-21", "at most 100 years"),
        ({"maturity": "1Y", "start": "2Y"}, "2016-06-21", "after contract.start"),
        ({"maturity": 1, "start": 1}, None, "after contract.start"),
    ],
)
def test_refusals(terms, market_date, words):
    with pytest.raises(InputError, match=words):
        resolve_schedule(Cds(coupon_bp=100, **terms), Market(date=market_date))


def test_tenor_spellings():
    assert {parse_tenor(text) for text in ("18M", "1Y6M", "1.5y", "1,5 Jahre", "18 months", "18-mo.")} == {Tenor(18)}
    assert [parse_tenor(text) for text in ("2W", "O/N", "5", "5X", "0.1Y")] == [Tenor(0, 14), Tenor(0, 1), *[None] * 3]
