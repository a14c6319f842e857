import datetime

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import invgauss

import creditpde as cp

# Finger (ed.), CreditGrades Technical Document, table C.1: five-year spreads in bp, ACT/360, by share price over debt
# per share and equity volatility. Beside each is the value by quadrature of the survival curve.
TABLE = [
    (0.5, 0.2, 55, 55.30324),
    (0.5, 0.8, 865, 864.5808),
    (1.0, 0.4, 130, 130.13004),
    (1.5, 0.25, 8, 7.8879),
    (2.0, 0.55, 214, 214.00016),
    (3.0, 0.7, 355, 355.31691),
    (4.5, 0.45, 34, 33.85387),
    (6.0, 0.3, 0, 0.3658),
    (6.0, 0.8, 362, 361.74464),
]


def job(share_price=0.5, volatility=0.5, contract=None, market=None, tolerance=1e-6, **model):
    name = cp.CreditGradesName(share_price=share_price, debt_per_share=1.0, equity_volatility=volatility, recovery=0.5)
    market = market or cp.Market(rate=0.05)
    return cp.Job(cp.CreditGrades(**model), name, contract, market, solver=cp.Solver(tolerance=tolerance))


@pytest.mark.parametrize(("share_price", "volatility", "published", "recomputed"), TABLE)
def test_published_spreads(share_price, volatility, published, recomputed):
    case = job(share_price, volatility, cp.Cds(maturity=5, coupon_bp=100, premium="continuous"))
    spread = cp.price(case).par_spread_bp * 360 / 365
    assert round(spread) == published
    assert spread == pytest.approx(recomputed, abs=1e-5)
    assert cp.price(case, "pde").par_spread_bp * 360 / 365 == pytest.approx(recomputed, abs=5e-3)


def test_a_certain_barrier_gives_an_inverse_gaussian_time():
    times, distance, volatility = np.array([0.05, 1.0, 30.0]), np.log(2), 0.25
    shape, mean = (distance / volatility) ** 2, 2 * distance / volatility**2
    found = cp.survival(job(barrier_volatility=0.0), times).default_probability
    assert found[0] < 1e-30
    assert found == pytest.approx(invgauss.cdf(times, mean / shape, scale=shape), rel=1e-10, abs=0)


@pytest.mark.parametrize("barrier_volatility", [0.0, 0.3, 1.5])
def test_grid_survival_is_within_its_estimate(barrier_volatility):
    case, times = job(barrier_volatility=barrier_volatility), [0, 0.1, 5, 40]
    grid, exact = cp.survival(case, times, "pde"), cp.survival(case, times)
    assert np.abs(grid.survival - exact.survival).max() <= grid.error_estimate <= 1e-6
    assert (exact.survival[0] < 0.99) == (barrier_volatility > 0)


@pytest.mark.parametrize(
    "terms", [{}, {"start": "1Y"}, {"loss_paid": "period-end", "accrual": False}, {"side": "seller", "notional": 1e7}]
)
def test_grid_values_standard_swaps_within_its_estimate(terms):
    market = cp.Market(date=datetime.date(2020, 5, 4), rate=-0.01)
    case = job(contract=cp.Cds(maturity="5Y", coupon_bp=500, **terms), market=market)
    grid, exact = cp.price(case, "pde"), cp.price(case)
    assert abs(grid.value - exact.value) <= grid.error_estimate


def test_a_default_at_once_voids_a_forward_swap_but_pays_a_spot_one():
    def protection(start):
        contract = cp.Cds(start=start, maturity=1, coupon_bp=0)
        return cp.price(job(contract=contract, market=cp.Market(rate=0))).protection_leg

    at_once = cp.survival(job(), 0).default_probability[0]
    assert protection(0) - protection(1e-9) == pytest.approx(0.5 * at_once, rel=1e-6)


@pytest.mark.parametrize("method", ["closed-form", "pde"])
@pytest.mark.parametrize("recovery_paid", ["default", "maturity", "never"])
def test_bond_against_quadrature(method, recovery_paid):
    def alive(time):
        return cp.survival(job(), time).survival[0]

    at_maturity = np.exp(-0.1) * (1 - alive(2))
    at_default = at_maturity + quad(lambda time: 0.05 * np.exp(-0.05 * time) * (1 - alive(time)), 0, 2)[0]
    coupons = sum(0.015 * np.exp(-0.05 * time) * alive(time) for time in np.arange(1, 9) / 4)
    recovered = {"default": at_default, "maturity": at_maturity, "never": 0}[recovery_paid]
    found = cp.price(job(contract=cp.Bond(maturity=2, coupon_bp=600, recovery_paid=recovery_paid)), method)
    assert abs(found.value - (coupons + np.exp(-0.1) * alive(2) + 0.5 * recovered)) <= found.error_estimate + 1e-12


@pytest.mark.parametrize("method", ["closed-form", "pde"])
def test_an_upfront_lowers_the_value(method):
    plain, paid = (cp.price(job(contract=cp.Cds(maturity=5, coupon_bp=100, upfront=u)), method) for u in (0, 0.1))
    assert plain.value - paid.value == pytest.approx(0.1)


def test_a_risky_seller_is_refused():
    case = job(contract=cp.Cds(maturity=5, coupon_bp=100))
    with pytest.raises(cp.InputError, match="risky seller"):
        cp.price(cp.Job(case.model, case.reference, case.contract, case.market, seller=case.reference))
