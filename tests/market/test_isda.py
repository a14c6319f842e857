"""The ISDA model against published amounts, and against QuantLib's IsdaCdsEngine."""

import datetime
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

import creditpde as cp

# Markit's curves of 21 May 2009 (as in QuantLib's tests) and 22 April 2014 (creditr), and ISDA's of 26 April 2021
# (FinancePy), in percent, up to the tenors that the trades below need.
LIBOR = {
    "1M": 0.3081,
    "2M": 0.5525,
    "3M": 0.7163,
    "6M": 1.2413,
    "9M": 1.4,
    "1Y": 1.5488,
    "2Y": 1.1907,
    "3Y": 1.699,
    "4Y": 2.1198,
}
SOFR = {
    "1M": 0.0162,
    "2M": 0.025,
    "3M": 0.029,
    "6M": 0.037,
    "1Y": 0.0475,
    "2Y": 0.1101,
    "3Y": 0.2731,
    "4Y": 0.4851,
    "5Y": 0.6832,
    "6Y": 0.8592,
}
EURIBOR = {
    "1M": 0.246,
    "2M": 0.286,
    "3M": 0.328,
    "6M": 0.426,
    "9M": 0.509,
    "1Y": 0.599,
    "2Y": 0.464,
    "3Y": 0.579,
    "4Y": 0.742,
    "5Y": 0.922,
    "6Y": 1.104,
}
CURVES = {"USD-LIBOR": ("2009-05-21", LIBOR), "USD-SOFR": ("2021-04-26", SOFR), "EUR-EURIBOR": ("2014-04-22", EURIBOR)}
# The Bloomberg screen in Giesecke, "An Overview of Credit Derivatives".
COMCAST = {
    "6M": 80.119,
    "1Y": 80.119,
    "2Y": 94.635,
    "3Y": 109.19,
    "4Y": 115.269,
    "5Y": 121.347,
    "7Y": 120.979,
    "10Y": 121.14,
}
FLAT = cp.Market(date="2009-08-19", rate=0.025)


def market_of(convention, shift=0.0):
    date, rates = CURVES[convention]
    moved = {tenor: rate + shift for tenor, rate in rates.items()}
    return cp.Market(date=date, discount=cp.read_discount_curve(moved, date, convention, unit="percent"))


def job_of(market=FLAT, maturity="5Y", coupon_bp=100, recovery=0.4, quote=None, **terms):
    name = cp.QuotedName(recovery=recovery, **quote or {"quotes_bp": COMCAST})
    return cp.Job(cp.Isda(), name, cp.Cds(maturity=maturity, coupon_bp=coupon_bp, notional=1e7, **terms), market)


@pytest.mark.parametrize(
    ("convention", "maturity", "spread", "recovery", "key", "amount", "within"),
    [
        ("USD-LIBOR", "2010-06-20", 10, 0.2, "clean_upfront", -97798.29358, 0.01),
        ("USD-LIBOR", "2011-06-20", 1000, 0.2, "clean_upfront", 1646623.672, 0.01),
        ("USD-LIBOR", "2012-06-20", 10, 0.4, "clean_upfront", -274122.4725, 0.01),
        ("USD-SOFR", "2022-06-20", 10, 0.4, "cash_settlement", -114861.627163, 0.01),
        ("USD-SOFR", "2026-06-20", 680, 0.2, "cash_settlement", 2413661.149009, 0.01),
        ("EUR-EURIBOR", "2019-06-20", 99, 0.4, "cash_settlement", -14368, 0.5),
    ],
)
def test_published_amounts(convention, maturity, spread, recovery, key, amount, within):
    job = job_of(market_of(convention), maturity, recovery=recovery, quote={"quoted_spread_bp": spread})
    assert cp.price(job).details[key] == pytest.approx(amount, abs=within)


def test_the_comcast_screen():
    valuation = cp.price(job_of(start="2009-06-20"))
    screen = valuation.details
    assert (round(screen["accrued"], 2), screen["accrued_days"]) == (16388.89, 59)
    assert [screen[f"{key}_date"] for key in ("accrual_start", "cash_settlement", "maturity")] == [
        "2009-06-22",
        "2009-08-24",
        "2014-09-20",
    ]
    shown = [0.0079, 0.0146, 0.0329, 0.0558, 0.0772, 0.1003, 0.1360, 0.1875]
    assert screen["curve_default_probabilities"] == pytest.approx(shown, abs=5e-4)
    assert valuation.par_spread_bp == pytest.approx(121.347, abs=1e-9)
    # The screen's swap curve is not given, so the amounts agree only as far as a flat 2.5% resembles it.
    assert (screen["clean_upfront"], screen["spread_dv01"]) == pytest.approx((99228.72, 4605.36), rel=0.01)
    assert screen["rate_dv01"] == pytest.approx(-25.47, rel=0.1)
    assert screen["price"] == pytest.approx(99.00771285, abs=0.01)


def quantlib_value(job, first_accrual):
    """The dirty value on our fitted hazards, which checks the legs."""
    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(job.market.date)
    fitted = cp.calibrate(job).parameters["reference"]
    nodes, hazards = [today, *map(ql.DateParser.parseISO, fitted["maturities"])], list(fitted["hazard_rates"])
    # QuantLib's engine counts no protection beyond the last node, so it is given a far one.
    curve = ql.HazardRateCurve([*nodes, today + 20_000], hazards[:1] + hazards + hazards[-1:], ql.Actual365Fixed())
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, job.market.rate, ql.Actual365Fixed()))
    start, maturity = ql.DateParser.parseISO(first_accrual), ql.Date.from_date(job.contract.maturity)
    rolls = (ql.WeekendsOnly(), ql.Following, ql.Unadjusted, ql.DateGeneration.Backward, False)
    schedule = ql.Schedule(start, maturity, ql.Period(ql.Quarterly), *rolls)
    terms = (schedule, ql.Following, ql.Actual360(), True, True, start, ql.FaceValueClaim())
    # No cash changes hands, but QuantLib wants its settlement after a forward start.
    no_rebate = (ql.Actual360(True), False, today, 1000)
    swap = ql.CreditDefaultSwap(ql.Protection.Buyer, 1e7, job.contract.coupon, *terms, *no_rebate)
    swap.setPricingEngine(
        ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(curve), job.reference.recovery, discount)
    )
    return swap.NPV()


@pytest.mark.parametrize("rate", [-0.01, 0.025])
@pytest.mark.parametrize(
    ("start", "first_accrual", "maturity"),
    [
        (0, "2009-06-22", "2013-12-20"),
        ("2007-03-21", "2009-06-22", "2012-03-20"),
        ("2010-11-10", "2010-11-10", "2016-06-20"),
        (0, "2009-06-22", "2029-09-20"),
    ],
    ids=["spot", "seasoned", "forward", "beyond the last node"],
)
def test_values_match_quantlib_to_the_cent(rate, start, first_accrual, maturity):
    job = job_of(FLAT.replace(rate=rate), maturity, coupon_bp=500, start=start)
    assert cp.price(job).value == pytest.approx(quantlib_value(job, first_accrual), abs=0.01)


@pytest.mark.parametrize("quote", [{"quotes_bp": {"1Y": 200}}, {"quoted_spread_bp": 200, "quoted_maturity": "1Y"}])
def test_protection_beyond_the_last_node_counts(quote):
    job = job_of(cp.Market(rate=0.0), maturity=10, quote=quote)
    # With no discounting, and accrual paid, the hazard is the spread over the loss.
    assert cp.price(job).protection_leg == pytest.approx(1e7 * 0.6 * -np.expm1(-10 * 0.02 / 0.6), abs=1e-4)


@pytest.mark.parametrize(("spread", "coupon_bp"), [(3, 500), (100, 100), (680, 100), (25_000, 500)])
def test_spread_and_upfront_convert_both_ways(spread, coupon_bp):
    from_spread = cp.price(job_of(coupon_bp=coupon_bp, quote={"quoted_spread_bp": spread})).details
    from_points = cp.price(job_of(coupon_bp=coupon_bp, quote={"points_upfront": from_spread["points_upfront"]})).details
    assert from_points["quoted_spread_bp"] == pytest.approx(spread, rel=1e-9)
    for key in ("cash_settlement", "spread_dv01", "rate_dv01"):
        assert from_points[key] == pytest.approx(from_spread[key], abs=1e-4)


@pytest.mark.parametrize("side", ["buyer", "seller"])
@pytest.mark.parametrize("terms", [{}, {"start": "2008-01-04"}, {"start": "1Y"}, {"premium": "continuous"}])
def test_a_trade_booked_at_its_upfront_is_worth_nothing(side, terms):
    quoted = cp.price(job_of(side=side, **terms))
    booked = cp.price(job_of(side=side, upfront=quoted.details["points_upfront"] / 100, **terms))
    assert booked.details["clean_value"] == pytest.approx(0, abs=1e-6)
    assert booked.par_spread_bp == pytest.approx(100)
    settlement = np.exp(-0.025 * 5 / 365) if "premium" not in terms else 1
    assert quoted.value - settlement * quoted.details["cash_settlement"] == pytest.approx(0, abs=1e-6)


def test_the_seller_has_the_opposite_amounts_and_the_same_quotes():
    bought, sold = (cp.price(job_of(side=side)).to_dict() for side in ("buyer", "seller"))
    for key in ("value", "clean_value", "clean_upfront", "accrued", "cash_settlement", "spread_dv01", "rate_dv01"):
        assert sold[key] == -bought[key] != 0
    for key in ("price", "points_upfront", "par_spread_bp", "quoted_spread_bp"):
        assert sold[key] == bought[key]


def test_dv01s_are_the_changes_when_the_inputs_move_a_basis_point():
    job = job_of(market_of("EUR-EURIBOR"))
    base = cp.price(job)
    wider = job.reference.replace(quotes_bp={tenor: spread + 1 for tenor, spread in COMCAST.items()})
    moved = [replace(job, reference=wider), replace(job, market=market_of("EUR-EURIBOR", 0.01))]
    changes = [cp.price(each).value - base.value for each in moved]
    assert [base.details["spread_dv01"], base.details["rate_dv01"]] == pytest.approx(changes, abs=1e-5)


def test_no_call_or_failure_changes_what_the_user_gave():
    job, quotes = job_of(), dict(COMCAST)
    first = cp.price(job).to_dict()
    for recovery in (0.4, 0.95):
        impossible = job_of(recovery=recovery, quote={"points_upfront": 70.0})
        with pytest.raises(cp.InputError, match=f"70 points is too high: at recovery {recovery}"):
            cp.price(impossible)
        assert impossible.reference.recovery == recovery
    cp.price(job_of(cp.Market(date="2020-01-02", rate=0.1)))
    assert cp.price(job).to_dict() == first
    assert job.reference.quotes_bp == quotes


def test_survival_and_bonds_follow_the_curve():
    job = job_of(cp.Market(rate=0.0), quote={"quoted_spread_bp": 300})
    assert cp.survival(job, [2.0]).survival == pytest.approx([np.exp(-0.1)])
    bond = replace(job, contract=cp.Bond(maturity=2))
    assert cp.price(bond).value == pytest.approx(0.4 + 0.6 * np.exp(-0.1))
    assert "5Y" in cp.survival(replace(job, contract=None), [1.0]).assumptions[0]


def test_a_calibrated_name_keeps_its_curve_under_another_contract():
    job = job_of(quote={"points_upfront": 4.0})
    other = replace(cp.calibrate(job).job, contract=cp.Cds(maturity="2Y", coupon_bp=500))
    assert cp.survival(other, [3.0]).survival == cp.survival(job, [3.0]).survival


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"seller": cp.QuotedName(recovery=0.4, quoted_spread_bp=50)}, "risky seller"),
        ({"reference": cp.QuotedName(recovery=0.4)}, "reference has no quotes"),
        ({"solver": cp.Solver(nodes=(50,), steps=10)}, "solver.nodes"),
        ({"market": cp.Market(date=datetime.date(2009, 8, 19))}, "market.rate is missing"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(cp.InputError, match=words):
        cp.price(replace(job_of(), **changes))
