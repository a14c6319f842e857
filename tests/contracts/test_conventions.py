"""The conventions that the reduced-form families share, on constant hazards, where each has a formula of its own."""

import datetime
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import binom

import creditpde as cp
from creditpde.methods.simulation.sampling import PathSums, sample_mean
from tests.jobs import HAZARDS, STILL, constant_job


def by(job, method):
    return cp.price(replace(job, solver=cp.Solver(paths=20_000 if method == "monte-carlo" else None)), method)


@pytest.mark.parametrize(
    ("kind", "method"),
    [
        *(("affine", method) for method in ("closed-form", "pde", "monte-carlo")),
        *(("intensity", method) for method in ("pde", "monte-carlo")),
        ("shot-noise", "monte-carlo"),
    ],
)
def test_without_a_close_out_each_adjustment_is_for_its_party_s_defaulting_first(kind, method):
    cds = cp.Cds(maturity=4, coupon_bp=100, premium="continuous", closeout="none")
    found = by(replace(constant_job(kind, HAZARDS), contract=cds), method)
    exposure = quad(lambda t: np.exp(-0.63 * t) * 0.05 * -np.expm1(-0.13 * (4 - t)) / 0.13, 0, 4)[0]
    assert (found.cva, found.dva) == pytest.approx((0.2 * exposure, -0.3 * exposure), abs=found.error_estimate)
    assert found.error_estimate < 0.012


@pytest.mark.parametrize("method", ["closed-form", "monte-carlo"])
@pytest.mark.parametrize("kind", ["intensity", "affine", "shot-noise", "hypercube"])
def test_a_short_rate_is_shifted_to_the_market_s_curve(kind, method):
    curve = cp.DiscountCurve(np.array([1.0, 5.0]), np.array([-0.01, 0.06]))
    market = cp.Market(date=datetime.date(2024, 5, 7), discount=curve)
    cds = cp.Cds(maturity="2Y", coupon_bp=3000, upfront=0.05)
    shifted, plain = (
        replace(constant_job(kind, ["reference"], random), contract=cds, market=market) for random in (True, False)
    )
    found, expected = by(shifted, method), cp.price(plain)
    assert abs(found.value - expected.value) <= found.error_estimate + expected.error_estimate < 0.02
    assert any("short rate is shifted" in assumption for assumption in found.assumptions)


@pytest.mark.parametrize("party", ["seller", "buyer"])
@pytest.mark.parametrize("kind", ["intensity", "affine", "shot-noise", "hypercube"])
def test_the_joint_default_is_with_the_one_risky_party(kind, party):
    cds = cp.Cds(maturity=2, coupon_bp=100, closeout="none")
    found = cp.price(replace(constant_job(kind, ["reference", party]), contract=cds))
    assert found.joint_default_probability == pytest.approx(np.expm1(-0.2) * np.expm1(-2 * HAZARDS[party]), abs=1e-6)


@pytest.mark.parametrize("kind", ["intensity", "affine", "shot-noise", "hypercube"])
def test_a_method_reports_its_size_and_refuses_another_s(kind):
    job = replace(constant_job(kind, ["reference"]), contract=cp.Cds(maturity=1, coupon_bp=100))
    assert by(job, "monte-carlo").details == {"paths": 20_000}
    assert set(by(job, "pde").details) == {"nodes", "steps"}
    for key in ("paths", "level", "order"):
        with pytest.raises(cp.InputError, match=key):
            cp.price(replace(job, solver=cp.Solver(**{key: 100})), "closed-form")


def test_a_gross_misfit_is_refused_until_it_has_been_seen():
    name = cp.ShotNoiseName(recovery=0.4, initial=0.01, quotes_bp={"1Y": 100, "3Y": 200}, **STILL)
    cds, market = cp.Cds(maturity=2, coupon_bp=100), cp.Market(rate=0.03)
    job = cp.Job(cp.ShotNoise(), name, cds, market, calibration=cp.ShotNoiseFit(free=["initial"]))
    with pytest.raises(cp.InputError, match="misses its quotes"):
        cp.price(job)
    fit = cp.calibrate(job)
    assert "not exact" in fit.notices[0]
    # The flat spread s with the least (s/100 − 1)² + (s/200 − 1)².
    assert cp.price(fit.job).par_spread_bp == pytest.approx(120, abs=1e-3)


def test_a_simulation_s_estimate_covers_the_bias_of_its_steps():
    """Euler's steps for e, which have no noise to hide behind."""

    def euler(steps):
        return lambda _, paths: PathSums.of(np.full((paths, 1), (1 + 1 / steps) ** steps))

    sample = sample_mean(euler(32), cp.Solver(paths=1000), coarse=euler(16))
    assert abs(sample.mean[0] - np.e) == pytest.approx(sample.error[0], rel=0.05)


def test_the_hypercube_s_simulation_owns_up_to_its_steps():
    """A name that is gone within weeks, without noise: the whole error is that of paying in the middle of a step."""
    model = cp.Hypercube(gamma=20, b=0, beta=[[-20]], initial=0.9, volatility=0)
    cds = cp.Cds(maturity=0.5, coupon_bp=1e5, premium="continuous")
    job = cp.Job(model, cp.HypercubeName(recovery=0.4), cds, cp.Market(rate=0.5))
    found = by(job, "monte-carlo")
    assert 3 / 20_000 < abs(found.value - cp.price(job).value) <= found.error_estimate


@pytest.mark.parametrize("law", [cp.joint_law, lambda job: cp.count_distribution(job, 1)])
def test_a_law_that_the_model_lacks_is_refused(law):
    with pytest.raises(cp.InputError, match=r"model\.kind = 'intensity' gives no"):
        law(constant_job("intensity", ["reference"]))


def test_a_loss_that_waits_for_the_seller_or_for_maturity_is_declared():
    cds = cp.Cds(maturity=1, coupon_bp=100, premium="continuous", loss_paid="period-end", closeout="none")
    for kind, count in (("affine", 2), ("intensity", 1), ("shot-noise", 1), ("hypercube", 1)):
        found = cp.price(replace(constant_job(kind, ["reference", "seller"]), contract=cds))
        assert len(found.assumptions) == count
        assert sum("at maturity" in sentence for sentence in found.assumptions) == 1


def test_a_history_is_fitted_before_a_price():
    job, tenors = constant_job("hypercube", ["reference"]), ["1Y", "5Y"]
    model = cp.Hypercube(gamma=0.25, b=0.2, beta=[[-1.05]], volatility=0.75, initial=0.2)
    history, _ = cp.simulate_history(replace(job, model=model.replace(initial=0.6)), [0.0, 0.1], tenors)
    fit = cp.HypercubeFit(history=history, filter_only=True)
    found = cp.price(replace(job, model=model, calibration=fit, contract=cp.Cds(maturity=5, coupon_bp=100)))
    assert found.par_spread_bp == pytest.approx(history[0.1]["5Y"], abs=1e-4)


@pytest.mark.parametrize("method", ["moments", "closed-form", "monte-carlo"])
def test_the_count_at_several_times_is_binomial(method):
    times, job = np.array([2.0, 0.0, 0.5]), constant_job("hypercube", ["reference"])
    found = cp.count_distribution(replace(job, solver=cp.Solver(tolerance=1e-3)), times, 4, method)
    expected = binom.pmf(found.levels, 4, -np.expm1(-0.1 * times)[:, None])
    assert np.abs(found.probabilities - expected).max() <= found.error_estimate <= 1e-3


def test_the_hypercube_s_exposure_follows_a_rate_that_changes_within_a_period():
    market = cp.Market(discount=cp.DiscountCurve(np.array([0.37, 5.0]), np.array([-0.2, 0.5])))
    cds = cp.Cds(maturity=1, coupon_bp=3000, accrual=False, closeout="none")
    found, exact = (
        cp.price(replace(constant_job(kind, ["reference", "seller"]), contract=cds, market=market))
        for kind in ("hypercube", "intensity")
    )
    assert abs(found.cva - exact.cva) <= found.error_estimate + exact.error_estimate < 1e-9
