"""CDS options in the structural model, and every model's Black volatility."""

from dataclasses import replace
from math import log, sqrt
from statistics import NormalDist

import pytest

import creditpde as cp
from tests.jobs import Risk, make_job

MARKET = cp.Market(rate=0.03)


def black(forward, strike, volatility, expiry, sign):
    above = log(forward / strike) / (volatility * sqrt(expiry)) + volatility * sqrt(expiry) / 2
    below = above - volatility * sqrt(expiry)
    return sign * (forward * NormalDist().cdf(sign * above) - strike * NormalDist().cdf(sign * below))


@pytest.mark.parametrize(
    ("firm", "option", "start", "coupon_bp", "expected"),
    [((0.84, 0.23, 0.34), "payer", 0.5, 200.0, 331_969.03), ((0.61, 0.17, 0.38), "receiver", 1.0, 300.0, 469_060.01)],
)
def test_a_diffusing_firm_s_option_is_the_integral_over_its_images(firm, option, start, coupon_bp, expected):
    """The expected values integrate the swap's closed form against the killed Brownian density."""
    reference = cp.Firm(**dict(zip(("distance", "volatility", "recovery"), firm, strict=True)))
    terms = {"start": start, "maturity": start + 5, "coupon_bp": coupon_bp, "premium": "continuous", "notional": 1e7}
    found = cp.price(cp.Job(cp.Structural(), reference, cp.CdsOption(option=option, **terms), MARKET), "pde")
    assert found.value == pytest.approx(expected, abs=found.error_estimate)


def test_a_quoted_firm_s_option_agrees_with_simulation():
    reference = cp.Firm(recovery=0.4, quotes_bp={1: 150, 3: 220})
    job = cp.Job(cp.Structural(), reference, cp.CdsOption(start=0.5, maturity=3.0, coupon_bp=240.0), MARKET)
    grid, paths = cp.price(job, "pde"), cp.price(replace(job, solver=cp.Solver(paths=200_000)), "monte-carlo")
    assert grid.value == pytest.approx(paths.value, abs=grid.error_estimate + paths.error_estimate)
    allowed = sum(each.details["black_volatility_error_estimate"] for each in (grid, paths))
    assert grid.details["black_volatility"] == pytest.approx(paths.details["black_volatility"], abs=allowed)


@pytest.mark.parametrize(
    ("kind", "method", "contract"),
    [
        ("structural", "pde", cp.CdsOption),
        ("intensity", "pde", cp.CdsOption),
        ("shot-noise", "pde", cp.CdsOption),
        ("affine", None, cp.CdsOption),
        ("hypercube", "moments", cp.CdsOption),
        ("hypercube", "moments", lambda **terms: cp.IndexOption(names=10, **terms)),
    ],
)
def test_black_s_formula_gives_the_price_back_and_the_forward_obeys_parity(kind, method, contract):
    def priced(coupon_bp, option):
        terms = contract(start=0.5, maturity=2.0, coupon_bp=coupon_bp, option=option)
        return cp.price(make_job(kind, method, references=[Risk(0.06)], contract=terms), method)

    strike = 0.98 * priced(300.0, "payer").details["forward_spread_bp"]
    payer, receiver = priced(strike, "payer"), priced(strike, "receiver")
    forward, annuity = payer.details["forward_spread_bp"], payer.details["forward_annuity"] / 1e4
    allowed = payer.error_estimate + receiver.error_estimate
    assert payer.value - receiver.value == pytest.approx(annuity * (forward - strike), abs=allowed + 1e-9)
    for found, sign in ((payer, 1), (receiver, -1)):
        assert annuity * black(forward, strike, found.details["black_volatility"], 0.5, sign) == pytest.approx(
            found.value
        )


def test_an_option_that_is_sure_to_be_exercised_has_no_volatility():
    reference = cp.Firm(distance=0.6, volatility=0.2, recovery=0.4)
    found = cp.price(cp.Job(cp.Structural(), reference, cp.CdsOption(start=0.5, maturity=2.0, coupon_bp=0.0), MARKET))
    assert "black_volatility" not in found.details
    assert "no Black volatility" in found.notices[0]
