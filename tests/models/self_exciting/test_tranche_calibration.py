"""Fits to index and tranche quotes."""

import datetime
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import creditpde as cp
from creditpde.models.self_exciting import PortfolioQuote, SelfExcitingFit

CDX = Path(__file__).parents[3] / "examples" / "cdx_hy_2007.toml"
MIDS = np.array([70.625, 34.375, 317.5, 80.0, 262.975])


def average_error(job):
    """Each quote through `price`, apart from the calibration's own valuation."""
    points = ((0, 0.1), (0.1, 0.15), (0.15, 0.25), (0.25, 0.35))
    swaps = [job.contract.replace(attachment=low, detachment=high, coupon_bp=0) for low, high in points]
    found = [
        cp.price(replace(job, contract=swap))
        for swap in (*swaps, cp.Index(names=100, maturity=5, coupon_bp=0, accrual=False))
    ]
    return np.abs(
        np.array([100 * each.value for each in found[:2]] + [each.par_spread_bp for each in found[2:]]) / MIDS - 1
    ).mean()


def test_the_cdx_quotes_fit_within_one_percent(model):
    fit = cp.calibrate(cp.load_job(CDX))
    assert fit.average_error <= 0.01
    assert average_error(fit.job) == pytest.approx(fit.average_error, abs=1e-8)
    # By ODEs for the generating function's coefficients.
    assert average_error(replace(fit.job, model=model)) == pytest.approx(0.016956312308925026, abs=1e-8)


def test_price_fits_first_and_recovers_a_known_model(model):
    market, terms = cp.Market(date=datetime.date(2020, 3, 3), rate=0.02), {"names": 20, "maturity": "1Y"}
    tranches = [cp.Tranche(attachment=low, detachment=low + 0.1, coupon_bp=0, **terms) for low in (0.0, 0.1)]
    spreads = [cp.price(cp.Job(model, contract=each, market=market)).par_spread_bp for each in tranches]
    quotes = [
        {"attachment": each.attachment, "detachment": each.detachment, "spread_bp": spread}
        for each, spread in zip(tranches, spreads, strict=True)
    ]
    settings = SelfExcitingFit(quotes=quotes, free=["feedback", "losses"])
    job = cp.Job(
        model.replace(feedback=2, losses=[0.3, 0.9]), contract=tranches[1], market=market, calibration=settings
    )
    found = cp.price(job)
    assert found.par_spread_bp == pytest.approx(spreads[1], rel=1e-3)
    assert "first fitted" in found.notices[0]


@pytest.mark.parametrize(
    ("quote", "words"),
    [
        ({"attachment": 0.2, "detachment": 0.1, "spread_bp": 50}, "detachment = 0.1"),
        ({"attachment": 0.2, "spread_bp": 50}, "both attachment and detachment"),
        ({"spread_bp": 50, "points_upfront": 3}, "either"),
        ({"spread_bp": 50, "coupon_bp": 100}, "coupon_bp"),
        ({"spread_bp": [60, 50]}, "bid"),
    ],
)
def test_bad_quotes(quote, words):
    with pytest.raises(cp.InputError, match=words):
        PortfolioQuote(**quote)


def test_a_fit_needs_quotes_and_a_portfolio():
    job = cp.load_job(CDX)
    with pytest.raises(cp.InputError, match="calibration is missing"):
        cp.calibrate(replace(job, calibration=None))
    with pytest.raises(cp.InputError, match="index or a tranche"):
        cp.calibrate(replace(job, contract=None))
