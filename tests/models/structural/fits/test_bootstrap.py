"""The barrier and jump-intensity fits. All quotes and parameters are made up."""

import datetime
from dataclasses import replace

import numpy as np
import pytest

import creditpde as cp
from creditpde.progress import watching
from tests.models.structural.fits.oracles import simulate

FITS = ("barrier", "jump-intensity")
QUOTES = {"1Y": 80, "3Y": 110, "5Y": 125}
MARKET = cp.Market(rate=0.03)
DATED = cp.Market(date=datetime.date(2021, 5, 11), rate=0.02)


def job_of(firm, market=MARKET, **sections):
    return cp.Job(model=cp.Structural(), reference=firm, market=market, **sections)


def quoted(fit, quotes=QUOTES, **keys):
    return cp.Firm(quotes_bp=quotes, recovery=0.4, fit=fit, **keys)


def par_spreads(firm, tenors, method):
    jobs = (job_of(firm, contract=cp.Cds(maturity=tenor, coupon_bp=100)) for tenor in tenors)
    return {job.contract.maturity: cp.price(replace(job, solver=cp.Solver(tolerance=1e-7)), method) for job in jobs}


@pytest.mark.parametrize("overshoot", [False, True])
@pytest.mark.parametrize("fit", FITS)
def test_the_quotes_of_a_constant_firm_give_it_back(fit, overshoot):
    keys = {"distance": 0.8, "volatility": 0.2, "jump_mean": 0.4, "overshoot": overshoot}
    spreads = par_spreads(cp.Firm(recovery=0.4, jump_intensity=0.1, **keys), ("6M", "2Y", "5Y"), "laplace")
    quotes = {tenor: valuation.par_spread_bp for tenor, valuation in spreads.items()}
    keys |= {"jump_intensity": 0.1} if fit == "barrier" else {}
    found = cp.calibrate(job_of(quoted(fit, quotes, **keys))).job.reference
    assert found.jump_intensity == pytest.approx(0.1 if fit == "barrier" else [0.1] * 3, abs=1e-4)
    assert found.barrier == pytest.approx([0.0] * 3 * (fit == "barrier"), abs=2e-4)


@pytest.mark.parametrize("fit", FITS)
def test_a_simulation_of_the_fitted_firm_gives_the_quotes(fit):
    firm = cp.calibrate(job_of(quoted(fit, {"1Y": 300, "2Y": 450}))).job.reference
    defaulted, _ = simulate(firm, 2.0)
    for years, spread in ((1, 0.03), (2, 0.045)):
        middle, dates = np.minimum(defaulted, 9) - 0.0625, np.arange(0.25, years + 0.1, 0.25)
        coupons = (middle[:, None] > dates) @ np.exp(-0.03 * dates) / 4
        values = (middle < years) * np.exp(-0.03 * middle) * (0.6 - spread * (middle % 0.25)) - spread * coupons
        assert abs(values.mean()) < 3.5 * values.std() / values.size**0.5


@pytest.mark.parametrize(
    "firm",
    [
        quoted("barrier", {"1Y": 1400, "3Y": 900, "5Y": 700}),
        quoted("jump-intensity", {"1Y": 1400, "3Y": 900, "5Y": 700}),
        quoted("barrier", jump_intensity=0.0),
        quoted("barrier", breaks=[2.0], volatility=[0.2, 0.1], up_jump_intensity=0.2, up_jump_mean=0.1),
        quoted("jump-intensity", breaks=[2.0], barrier=[0.1]),
        quoted("jump-intensity", {"1Y": 80, "3Y": 110}, jump_size=[0.3, 1.0], jump_probabilities=[0.6, 0.4]),
    ],
)
def test_standard_swaps_are_repriced_within_the_reported_misfit(firm):
    fit = cp.calibrate(job_of(firm, DATED))
    assert fit.tolerance_met
    assert fit.error_estimate < 1e-5
    assert fit.average_error < 2e-4
    for tenor, spread in firm.quotes_bp.items():
        swap = cp.Cds(maturity=tenor, coupon_bp=spread)
        isda = cp.price(cp.Job(cp.Isda(), cp.QuotedName(quotes_bp=firm.quotes_bp, recovery=0.4), swap, DATED))
        found = cp.price(replace(fit.job, contract=swap))
        assert abs(found.value - isda.value) <= fit.error_estimate + found.error_estimate


def test_given_pieces_are_kept():
    found = cp.calibrate(job_of(quoted("jump-intensity", breaks=[2.0], barrier=[0.1], volatility=[0.1, 0.05])))
    assert found.job.reference.breaks == (1.0, 2.0, 3.0)
    assert found.job.reference.volatility == (0.1, 0.1, 0.05, 0.05)
    assert found.job.reference.barrier == pytest.approx([0.05, 0.1, 0.1])


@pytest.mark.parametrize("fit", FITS)
def test_an_upfront_quote_is_matched(fit):
    swap = cp.Cds(maturity="3Y", coupon_bp=500)
    isda = cp.price(cp.Job(cp.Isda(), cp.QuotedName(points_upfront=12.0, recovery=0.3), swap, DATED))
    found = cp.price(job_of(cp.Firm(points_upfront=12.0, recovery=0.3, fit=fit), DATED, contract=swap))
    assert found.value == pytest.approx(isda.value, abs=1e-5)


def test_a_saved_pair_prices_the_same_without_a_search(tmp_path):
    swap, seller = cp.Cds(maturity="3Y", coupon_bp=100), quoted("jump-intensity", {"1Y": 300, "5Y": 250})
    job = cp.Job(cp.Structural(correlation=0.4, common_jump_share=0.3), quoted("barrier"), swap, DATED, seller)
    job = replace(job, solver=cp.Solver(tolerance=1e-4))
    direct, steps = cp.price(job), []
    cp.save_model(cp.calibrate(job).job, tmp_path / "fit.json")
    with watching(lambda *step: steps.append(step)):
        loaded = cp.price(replace(cp.load_model(tmp_path / "fit.json"), contract=swap, solver=job.solver))
    assert (loaded.value, loaded.cva, steps) == (direct.value, direct.cva, [])
    assert direct.cva > 0
    assert [notice.split(":")[0] for notice in direct.notices if "reprices" in notice] == ["reference", "seller"]
    assert any("assumed distance = 0.7" in sentence for sentence in direct.assumptions)


@pytest.mark.parametrize("fit", FITS)
def test_survival_is_near_the_quoted_curve_at_the_quotes(fit):
    isda = cp.survival(cp.Job(cp.Isda(), cp.QuotedName(quotes_bp=QUOTES, recovery=0.4), market=MARKET), [1, 3, 5])
    assert cp.survival(job_of(quoted(fit)), [1, 3, 5]).survival == pytest.approx(isda.survival, abs=5e-4)


def test_a_fit_that_misses_the_tolerance_says_so():
    job = job_of(quoted("barrier", {"1Y": 80}), solver=cp.Solver(tolerance=1e-15))
    fit = cp.calibrate(job)
    assert not fit.tolerance_met
    assert "was not met" in fit.notices[-1]


@pytest.mark.parametrize(
    ("firm", "message"),
    [
        (quoted("jump-intensity", distance=0.7, volatility=0.25), "cannot match the 3Y quote: even with no jumps"),
        (quoted("jump-intensity", distance=3.0, volatility=0.01, jump_mean=0.001), "1Y quote: even with 100 jumps"),
        (quoted("barrier", jump_intensity=5.0, jump_mean=5.0), "1Y quote: even with the log of the barrier falling"),
        (quoted("barrier", {"1Y": 500, "2Y": 100}), "the 2Y quote of 100 bp is too low"),
    ],
)
def test_a_refusal_names_the_tenor(firm, message):
    with pytest.raises(cp.InputError, match=f"reference.*{message}"):
        cp.calibrate(job_of(firm))


def test_what_is_fitted_cannot_be_given():
    with pytest.raises(cp.InputError, match="barrier is what"):
        quoted("barrier", breaks=[1.0], barrier=[0.1])
    with pytest.raises(cp.InputError, match="jump_intensity is what"):
        quoted("jump-intensity", jump_intensity=0.0)
