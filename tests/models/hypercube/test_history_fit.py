"""The filter and the fit. Every history here is simulated: Ackerer and Filipović's data is not public."""

import datetime

import numpy as np
import pytest
from scipy.optimize import lsq_linear

import creditpde as cp
from creditpde.io.history_file import read_history
from creditpde.models.hypercube import HypercubeName
from creditpde.models.hypercube.filter import least_squares_in_cube
from creditpde.models.hypercube.history import HypercubeFit
from creditpde.models.hypercube.sample_history import simulate_history
from creditpde.progress import watching

TERMS = ["1Y", "2Y", "3Y", "5Y", "7Y", "10Y"]
WEEKS = [week / 52 for week in range(60)]
# The levels are on their bounds, as in Ackerer and Filipović's fits.
TRUTH = cp.Hypercube(
    gamma=0.2, mean_reversion=[0.8, 0.4], long_run_mean=[0.75, 0.5], volatility=[0.4, 0.3], initial=[0.3, 0.4]
)


def job_of(model, **settings):
    calibration = HypercubeFit(**settings) if settings else None
    return cp.Job(model, HypercubeName(recovery=0.4), market=cp.Market(rate=0.0252), calibration=calibration)


def test_least_squares_in_the_cube():
    forms = np.random.default_rng(0).normal(size=(40, 6, 4))
    expected = [lsq_linear(form[:, 1:], -form[:, 0], (0, 1), method="bvls").x for form in forms]
    assert least_squares_in_cube(forms, np.zeros((40, 3))) == pytest.approx(np.array(expected), abs=1e-10)


def test_the_filter_finds_the_factors_through_gaps():
    history, factors = simulate_history(job_of(TRUTH), WEEKS, TERMS)
    del history[WEEKS[3]]["1Y"], history[WEEKS[-1]]["7Y"]
    fit = cp.calibrate(job_of(TRUTH, history=history, filter_only=True))
    assert fit.details["filtered"]["factors"] == pytest.approx(factors, abs=1e-8)
    assert [quote.label for quote in fit.quotes] == ["1Y", "2Y", "3Y", "5Y", "10Y"]


def test_the_fit_recovers_the_parameters_and_reports_progress():
    history, _ = simulate_history(job_of(TRUTH), WEEKS, TERMS)
    steps = []
    with watching(lambda done, total, note: steps.append(done / total)):
        fit = cp.calibrate(job_of(cp.Hypercube(), history=history, factors=2))
    assert fit.job.model.drift == pytest.approx(TRUTH.drift, abs=1e-6)
    assert steps == sorted(steps)
    assert (steps[0], steps[-1]) == (0, 1)


def test_noise_shows_in_the_errors_by_maturity():
    history, _ = simulate_history(job_of(TRUTH), WEEKS, TERMS, noise_bp=2.0)
    fit = cp.calibrate(job_of(cp.Hypercube(), history=history, gamma=0.3, starts=2))
    assert fit.job.model.gamma == (0.3,)
    assert list(fit.details["errors_by_maturity"]) == TERMS
    # Two factors a day absorb two of its six errors.
    assert fit.details["rmse_bp"] == pytest.approx(2 * np.sqrt(4 / 6), rel=0.15)


def test_dated_quotes_are_for_standard_contracts():
    days = [datetime.date(2024, 3, 1) + datetime.timedelta(10 * k) for k in range(5)]
    history, _ = simulate_history(job_of(TRUTH), days, TERMS, noise_bp=1.0)
    fit = cp.calibrate(job_of(TRUTH, history=history, filter_only=True))
    assert fit.job.market.date == days[-1]
    for quote in fit.quotes:
        swap = cp.Job(fit.job.model, fit.job.reference, cp.Cds(maturity=quote.label, coupon_bp=100), fit.job.market)
        assert cp.price(swap).par_spread_bp == pytest.approx(quote.model, abs=1e-7)


def test_a_history_file(tmp_path):
    file = tmp_path / "made_up.csv"
    file.write_text("Date,1Y (bp),5Y (bp)\n2024-01-03,100,150\n2024-01-10,,160\n")
    history, notices = read_history(file)
    assert history[datetime.date(2024, 1, 3)] == pytest.approx({"1Y": 100, "5Y": 150})
    assert history[datetime.date(2024, 1, 10)] == pytest.approx({"5Y": 160})
    assert any("gaps" in notice for notice in notices)
    file.write_text("1Y (bp),5Y (bp)\n100,150\n")
    with pytest.raises(cp.InputError, match="column of dates"):
        read_history(file)


@pytest.mark.parametrize(
    ("model", "settings", "words"),
    [
        (TRUTH, {"history": {0.0: {"5Y": -1}}}, "history.*5Y"),
        (TRUTH, {"history": {0.0: {"5Y": 90}, "2024-01-03": {"5Y": 80}}}, "all dates or all years"),
        (TRUTH, {"factors": 3}, "calibration.factors"),
        (cp.Hypercube(), {"filter_only": True}, "filter_only needs"),
        (TRUTH.replace(clock={"drift": 1}), {}, "model.clock"),
    ],
)
def test_refusals(model, settings, words):
    with pytest.raises(cp.InputError, match=words):
        cp.calibrate(job_of(model, **{"history": {0.0: {"5Y": 100}}} | settings))
