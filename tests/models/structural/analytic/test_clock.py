"""The quotes here are made up."""

import numpy as np
import pytest

import creditpde as cp
from creditpde.models.structural.fitting import fit_firm
from creditpde.transforms import black_cox_probability, first_passage

MARKET = cp.Market(rate=0.03, date="2021-05-04")
CURVES = {
    "rising": {"6M": 60, "1Y": 75, "3Y": 110, "5Y": 125, "10Y": 130},
    "tight": {"1Y": 3, "5Y": 3},
    "inverted": {"1Y": 1500, "3Y": 950, "5Y": 750},
    "distressed": {"1Y": 20000},
    "riskless at first": {"1Y": 0, "5Y": 100},
    "riskless": {"5Y": 0},
}
CHOICES = [
    {},
    {"jump_intensity": 0},
    {"distance": 0.01, "volatility": 0.8},
    {"distance": 3, "jump_mean": 0.01},
    {"volatility": 0.02, "jump_intensity": 10},
    {"up_jump_intensity": 1, "up_jump_mean": 0.1},
]


def fitted(quotes, **keys):
    return fit_firm(cp.Firm(quotes_bp=quotes, recovery=0.4, **keys), MARKET, None, "reference")


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("keys", CHOICES, ids=str)
def test_the_firm_on_its_clock_has_the_quoted_curve(curve, keys):
    fit, times = fitted(CURVES[curve], **keys), np.append(0, np.geomspace(1e-6, 30, 60))
    firm, clock = fit.firm, fit.firm.clock
    survival = first_passage(firm.process, firm.distance, clock(times)).survival
    assert np.abs(survival - clock.curve(times)).max() <= clock.error < 1e-9
    np.testing.assert_allclose(survival, clock.curve(times), rtol=1e-5)
    assert clock(0.0) == 0
    assert np.all(np.diff(clock(np.linspace(0, 100, 5000))) >= 0)
    assert all(getattr(fit.section, key) == value for key, value in keys.items())


def test_without_jumps_black_and_cox_agree():
    firm, times = fitted(CURVES["inverted"], jump_intensity=0).firm, np.geomspace(1e-4, 30, 50)
    default = black_cox_probability(firm.distance, firm.volatilities[0], firm.drifts[0], firm.clock(times))
    np.testing.assert_allclose(1 - default, firm.clock.curve(times), atol=1e-9, rtol=0)


@pytest.mark.parametrize(("curve", "factor"), [("rising", 2), ("tight", 3), ("inverted", 5), ("distressed", 6)])
def test_the_usual_clock_is_on_time_and_steady(curve, factor):
    clock, times = fitted(CURVES[curve]).firm.clock, np.linspace(0, 5, 200)
    assert clock(5.0) == pytest.approx(5, rel=0.03)
    rates = np.diff(clock(times)) / np.diff(times)
    assert 1 / factor < rates.min() < rates.max() < factor


def test_the_assumed_parameters_move_smoothly_with_the_quotes():
    volatilities = [fitted({"5Y": 100 + bump}).section.volatility for bump in (-0.01, 0, 0.01)]
    assert abs(np.diff(volatilities, 2)[0]) < 1e-3 * np.diff(volatilities)[0]


def test_the_risk_free_value_is_the_isda_one_and_assumptions_are_shown():
    quoted, contract = {"quotes_bp": CURVES["rising"], "recovery": 0.4}, cp.Cds(maturity="7Y", coupon_bp=100)
    found = cp.price(cp.Job(cp.Structural(), cp.Firm(volatility=0.25, **quoted), contract, MARKET))
    assert found.value == pytest.approx(cp.price(cp.Job(cp.Isda(), cp.QuotedName(**quoted), contract, MARKET)).value)
    assert "distance =" in found.assumptions[0]
    assert "volatility" not in found.assumptions[0]


def test_calibrate_reprices_the_quotes_and_leaves_nothing_to_assume():
    names = {"reference": CURVES["inverted"], "seller": CURVES["rising"]}
    sections = {place: cp.Firm(quotes_bp=quotes, recovery=0.4) for place, quotes in names.items()}
    fit = cp.calibrate(cp.Job(cp.Structural(), market=MARKET, **sections))
    expected = [quote for quotes in names.values() for quote in quotes.values()]
    assert [quote.model for quote in fit.quotes] == pytest.approx(expected, abs=1e-5)
    again = cp.calibrate(fit.job)
    assert not any("assumed" in sentence for sentence in again.assumptions)
    np.testing.assert_allclose(again.parameters["seller"]["clock_readings"], fit.parameters["seller"]["clock_readings"])


def test_there_must_be_something_to_calibrate(firm, job):
    with pytest.raises(cp.InputError, match="nothing to calibrate"):
        cp.calibrate(job(firm()))
