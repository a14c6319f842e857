"""The other models, the copula and the worst case in `explain`. All quotes here are made up."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.special import ndtr, ndtri

import creditpde as cp
from creditpde.counterparty.worst_case import worst_pairing
from creditpde.report.risk import explanation_report

MARKET = cp.Market(rate=0.0)
SWAP = cp.Cds(maturity=2.0, coupon_bp=150.0, notional=1e6, premium="continuous")
QUOTED = cp.Job(
    cp.Structural(correlation=0.5, common_jump_share=0.2),
    cp.Firm(recovery=0.4, quotes_bp={5: 150}, spread_volatility=0.5),
    SWAP,
    MARKET,
    cp.Firm(recovery=0.3, quotes_bp={5: 300}),
)
HAZARDS = 0.05, 0.09


def steady_names(correlation=0.0, **terms):
    """Two constant hazards, from jumps that always default."""
    one, other = (
        cp.Firm(distance=1.0, volatility=0.02, jump_intensity=hazard, jump_size=10.0, recovery=0.4)
        for hazard in HAZARDS
    )
    return cp.Job(cp.Structural(correlation=correlation), one, SWAP.replace(**terms), MARKET, other)


@pytest.fixture(scope="module")
def found():
    return cp.explain(QUOTED)


def test_each_model_and_fit_is_what_price_gives_for_it(found):
    rows = {(each.model, each.fit, each.matched): each for each in found.models}
    assert len(rows) == 8
    implied = found.spread_volatility
    for row in (each for each in found.models if each.matched):
        assert row.spread_volatility == pytest.approx(implied, abs=0.005)
    barrier = QUOTED.with_names({place: name.replace(fit="barrier") for place, name in QUOTED.names.items()})
    intensity = cp.Job(
        cp.Intensity(correlation=0.5, common_jump_share=0.2),
        cp.IntensityName(recovery=0.4, quotes_bp={5: 150}, spread_volatility=0.5),
        SWAP,
        MARKET,
        cp.IntensityName(recovery=0.3, quotes_bp={5: 300}, spread_volatility=implied["seller"]),
    )
    for job, row in ((barrier, rows["structural", "barrier", False]), (intensity, rows["intensity", "shift", True])):
        priced = cp.price(job)
        assert row.value == pytest.approx(priced.cva, abs=row.error_estimate + priced.error_estimate)


def test_the_largest_driver_has_the_widest_range_and_the_worst_case_is_above_all(found):
    shares = [each.value for each in found.scenarios if each.assumption == "common_jump_share"]
    assert (found.largest_driver, found.drivers[0].lowest, found.drivers[0].highest) == ("common_jump_share", *shares)
    assert found.worst_case.value > max(found.highest.value, found.gaussian_copula.value)
    assert "What moves the CVA most: common_jump_share" in explanation_report(QUOTED, found)


def test_a_model_that_cannot_reach_a_volatility_takes_the_nearest_and_says_so():
    from creditpde.risk.model_risk import model_values
    from creditpde.risk.trade import GridTrade

    job = QUOTED.with_keys("reference", {"spread_volatility": 2.0}).with_keys("seller", {"spread_volatility": 0.5})
    values, notices = model_values(GridTrade.of(job, "explain"), cp.Solver(tolerance=1e-3))
    (intensity,) = (each for each in values["seller"] if each.model == "intensity")
    nearest = intensity.spread_volatility["reference"]
    assert 1 < nearest < 2
    assert f"intensity model, shift fit comes no nearer to the reference's spread volatility than {nearest:.3f}" in str(
        notices
    )


def test_the_copula_agrees_with_a_simulation_of_its_two_default_times():
    """Given the seller's driver, the swap's value is a mean over stratified draws of the reference's."""
    job, draws = steady_names(0.6), ndtri((np.arange(4000) + 0.5) / 4000)
    shares = (np.arange(500)[:, None] + 0.5) / 500 * -np.expm1(-2 * HAZARDS[1])
    seller, reference = (
        -np.log1p(-shares) / HAZARDS[1],
        -np.log1p(-ndtr(0.6 * ndtri(shares) + 0.8 * draws)) / HAZARDS[0],
    )
    flows = (0.6 * (reference < 2) - 0.015 * (np.minimum(reference, 2) - seller)) * (reference > seller)
    expected = 1e6 * 0.6 * -np.expm1(-2 * HAZARDS[1]) * np.maximum(flows.mean(axis=1), 0).mean()
    assert cp.explain(job).gaussian_copula.value == pytest.approx(expected, rel=0.003)


def test_without_dependence_or_moves_the_copula_is_the_model_and_the_worst_case_is_joint_default():
    found = cp.explain(steady_names(collateral_threshold=10_000.0))
    assert found.gaussian_copula.value == pytest.approx(found.amount, rel=2e-3)
    # The seller is the riskier name, so it can default with the reference every time. Collateral covers the rest.
    defaulted = -np.expm1(-2 * np.array(HAZARDS))
    at_least, at_most = 0.6 * defaulted[0] * (0.6e6 - 30_000), 0.6 * (defaulted[0] * 0.6e6 + defaulted[1] * 10_000)
    assert at_least < found.worst_case.value < at_most


def test_the_worst_pairing_solves_the_linear_programme():
    random = np.random.default_rng(0)
    losses, weights = np.maximum(random.normal(size=(60, 5)).cumsum(axis=1), 0), random.dirichlet(np.ones(60))
    probabilities = np.array([0.02, 0.05, 0.1, 0.0, 0.2])
    by_path, by_period = np.kron(np.eye(60), np.ones(5)), np.kron(np.ones(60), np.eye(5))
    exact = -linprog(-losses.ravel(), by_path, weights, by_period, probabilities).fun
    value, gap, _ = worst_pairing(losses, weights, probabilities)
    assert exact <= value + 1e-12
    assert value == pytest.approx(exact, rel=1e-3)
    assert gap < 0.01 * exact


def test_the_worst_case_of_a_buyer_s_default_is_above_its_dva():
    job = replace(steady_names(coupon_bp=900.0), seller=None, buyer=steady_names().seller)
    found = cp.explain(job)
    # The exposure falls steadily with time, so the worst is to default only while the reference lives.
    assert found.amount < found.worst_case.value < 1.25 * found.amount
