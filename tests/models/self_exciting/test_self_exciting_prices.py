"""Contracts under the self-exciting model. Tabled values are from ODEs for the generating function's coefficients."""

import datetime
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson

import creditpde as cp

CDX = {"names": 100, "maturity": 5.0, "coupon_bp": 0.0, "accrual": False}
MARKET = cp.Market(rate=0.05)
DATED = cp.Market(date=datetime.date(2020, 3, 3), discount=cp.DiscountCurve(np.array([0.7, 5]), np.array([0.01, 0.06])))


def price(model, contract, method=None, market=MARKET, **solver):
    return cp.price(cp.Job(model, contract=contract, market=market, solver=cp.Solver(**solver)), method)


@pytest.mark.parametrize(("low", "high", "upfront"), [(0, 0.1, 0.7121060391512103), (0.1, 0.15, 0.3274101592961313)])
def test_upfront_tranches(model, low, high, upfront):
    found = price(model, cp.Tranche(attachment=low, detachment=high, **CDX))
    assert abs(found.value - upfront) <= min(found.error_estimate, 1e-9)


@pytest.mark.parametrize(
    ("contract", "spread_bp"),
    [
        (cp.Tranche(attachment=0.15, detachment=0.25, **CDX), 315.8919309619158),
        (cp.Tranche(attachment=0.25, detachment=0.35, **CDX), 81.70913396487083),
        (cp.Index(**CDX), 263.6394809469083),
    ],
)
def test_running_spreads(model, contract, spread_bp):
    assert price(model, contract).par_spread_bp == pytest.approx(spread_bp, abs=1e-5)


@pytest.mark.parametrize("losses", [(0.1 * np.pi, np.e / 3), (0.2371, 0.9629), (0.25, 0.97), (0.0, 0.7)])
def test_any_losses_against_two_poisson_counts(model, losses):
    steady = model.replace(
        initial=4.0, long_run_mean=4.0, volatility=0, feedback=0, losses=losses, loss_probabilities=[0.75, 0.25]
    )
    small, large = np.ogrid[:60, :40]
    lost = np.clip((small * losses[0] + large * losses[1] - 3) / 4, 0, 1)
    expected = (poisson.pmf(small, 9) * poisson.pmf(large, 3) * lost).sum()
    tranche = cp.Tranche(attachment=0.03, detachment=0.07, names=100, maturity=3, coupon_bp=0)
    found = price(steady, tranche, market=cp.Market(rate=0))
    assert abs(found.value - expected) <= found.error_estimate <= 1e-5


def test_a_constant_intensity_gives_the_textbook_bond_and_mark_to_market(model):
    steady = model.replace(initial=0.03, long_run_mean=0.03, volatility=0)
    annuity = -np.expm1(-0.08 * 5) / 0.08
    cds = cp.Cds(maturity=5, coupon_bp=100, premium="continuous", upfront=0.01)
    assert price(steady, cds).value == pytest.approx(annuity * (0.6 * 0.03 - 0.01) - 0.01, abs=1e-12)
    bond = np.exp(-0.4) + 0.4 * 0.03 * annuity + 0.01 * np.exp(-0.02 * np.arange(1, 21)).sum()
    assert price(steady, cp.Bond(maturity=5, coupon_bp=400)).value == pytest.approx(bond, abs=1e-12)


def test_the_first_default_by_inversion_is_the_cds(model):
    terms = {"maturity": "2Y", "coupon_bp": 500}
    basket, cds = price(model, cp.NthToDefault(**terms), market=DATED), price(model, cp.Cds(**terms), market=DATED)
    assert abs(basket.value - cds.value) <= basket.error_estimate


@pytest.mark.parametrize("method", ["monte-carlo", "time-change"])
@pytest.mark.parametrize(
    "contract",
    [
        cp.Tranche(attachment=0.02, detachment=0.1, names=40, maturity=2, start=0.6, coupon_bp=500),
        cp.Index(names=100, maturity=2, coupon_bp=100, loss_paid="period-end"),
        cp.NthToDefault(n=3, maturity=2, coupon_bp=900, premium="continuous"),
        cp.Cds(maturity=1, coupon_bp=500, upfront=0.2, side="seller"),
        cp.Bond(maturity=1, coupon_bp=700),
    ],
    ids=lambda contract: contract.kind,
)
def test_simulations_agree_with_the_formulas(model, contract, method):
    model = model.replace(volatility=3.5, feedback=2.0) if method == "monte-carlo" else model
    found = price(model, contract, method, DATED, paths=20_000)
    assert abs(found.value - price(model, contract, market=DATED).value) <= found.error_estimate < 0.02


def test_a_simulation_follows_its_seed(model):
    values = [price(model, cp.Index(**CDX), paths=200, seed=seed).value for seed in (1, 1, 2)]
    assert values[0] == values[1] != values[2]


def test_a_tranche_on_the_grid(model):
    tranche = cp.Tranche(attachment=0.01, detachment=0.04, names=100, maturity=2, coupon_bp=500)
    found = price(model, tranche, "pde", DATED)
    assert abs(found.value - price(model, tranche, market=DATED).value) <= found.error_estimate <= 1e-5


@pytest.mark.parametrize("method", ["closed-form", "pde", "monte-carlo", "time-change"])
def test_survival(model, method):
    solver = cp.Solver(paths=20_000) if method in ("monte-carlo", "time-change") else cp.Solver()
    found = cp.survival(cp.Job(model, solver=solver), [0, 5], method)
    assert np.abs(found.survival - [1, 0.0005411804372028048]).max() <= found.error_estimate


def test_a_count_that_may_pass_the_names_is_noted(model):
    assert "more than 40 defaults" in price(model, cp.Index(**CDX | {"names": 40})).notices[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"initial": -0.1}, "initial"),
        ({"feedback": -1}, "feedback"),
        ({"losses": [0.5, 1.2]}, r"losses\[1\]"),
        ({"losses": [0.0]}, "losses"),
        ({"loss_probabilities": [1.0]}, "loss_probabilities"),
    ],
)
def test_inadmissible_parameters(model, changes, words):
    with pytest.raises(cp.InputError, match=words):
        model.replace(**changes)


def test_refusals(model):
    job = cp.Job(model, contract=cp.Tranche(attachment=0, detachment=0.3, **CDX), market=MARKET)
    for changed, method, words in [
        (replace(job, seller=cp.Name(recovery=0.4)), None, "no name sections"),
        (replace(job, model=model.replace(feedback=50), contract=cp.Index(**CDX)), None, "contract.names"),
        (replace(job, contract=job.contract.replace(names=10**9)), None, "levels"),
        (replace(job, model=model.replace(losses=[0.2371, 0.9])), "pde", "model.losses"),
        (replace(job, solver=cp.Solver(nodes=[20], steps=20)), "fourier", "solver.nodes"),
        (replace(job, solver=cp.Solver(paths=10**9)), None, "work_limit"),
    ]:
        with pytest.raises(cp.InputError, match=words):
            cp.price(changed, method)


@pytest.mark.parametrize(
    "contract", [cp.Cds(maturity=2, coupon_bp=500, start=0.3), cp.Bond(maturity=2, coupon_bp=500)], ids=["cds", "bond"]
)
def test_the_first_event_on_the_grid_against_the_closed_form(model, contract):
    found = price(model, contract, "pde")
    assert abs(found.value - price(model, contract, "closed-form").value) <= found.error_estimate <= 1e-5
