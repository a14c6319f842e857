"""Values with no other source named are from the Bessel series by quadrature, confirmed by refined ADI solves."""

import numpy as np
import pytest

import creditpde as cp


@pytest.fixture
def pair(firm):
    return [firm(0.6, 0.2, 0), firm(0.5, 0.25, 0)]


@pytest.mark.parametrize(
    ("correlation", "expected"),
    [(0.5, [1, 0.9399337210334096, 0.466460091033562]), (-0.7, [1, 0.9382872767796204, 0.3269555432692069])],
)
def test_joint_survival(job, pair, correlation, expected):
    found = cp.survival(job(pair, correlation=correlation, tolerance=1e-9), [0, 1, 5])
    assert found.method == "green"
    assert np.abs(found.survival - expected).max() <= found.error_estimate
    assert np.all(found.default_correlation[1:] * correlation > 0)


def test_cva_from_the_flux(job, pair):
    contract = cp.Cds(maturity=5, coupon_bp=500, premium="continuous")
    found = cp.price(job(*pair, correlation=0.8, contract=contract), "green")
    assert abs(found.cva - 0.03972987053524093) <= found.error_estimate < 1e-7
    assert found.risk_free_value == pytest.approx(-0.08125214481184792, abs=1e-12)
    at_par = job(*pair, correlation=0.8, contract=contract.replace(coupon_bp=found.par_spread_bp))
    assert cp.price(at_par, "green").value == pytest.approx(0, abs=1e-6)


def test_without_closeout_it_is_a_first_to_default_swap_that_pays_nothing_for_the_seller(job, pair):
    terms = {"maturity": 2, "coupon_bp": 300, "accrual": False}
    risky = cp.price(job(*pair, correlation=-0.4, contract=cp.Cds(closeout="none", **terms)), "green")
    names = [pair[0], pair[1].replace(recovery=1 - 1e-12)]
    basket = cp.price(job(names, correlation=-0.4, contract=cp.NthToDefault(**terms)), "green")
    assert abs(risky.value - basket.value) <= risky.error_estimate + basket.error_estimate < 1e-6


@pytest.mark.parametrize("rank", [1, 2])
def test_baskets_of_independent_names(job, pair, rank):
    """Their legs are plain integrals of the two marginal curves."""
    times = np.linspace(0, 5, 20001)
    first, second = (cp.survival(job(name), times, "green").survival for name in pair)
    alive = first * second if rank == 1 else first + second - first * second
    annuity = np.trapezoid(alive * np.exp(-0.03 * times), times)
    protection = 0.6 * (1 - alive[-1] * np.exp(-0.15) - 0.03 * annuity)
    found = cp.price(job(pair, contract=cp.NthToDefault(n=rank, maturity=5, coupon_bp=100, premium="continuous")))
    assert found.method == "green"
    assert found.value == pytest.approx(protection - 0.01 * annuity, abs=1e-9)


def test_jumps_are_refused_with_the_methods_that_apply(firm, job):
    with pytest.raises(cp.InputError, match=r"no jumps.*pde"):
        cp.survival(job([firm(), firm()], correlation=0.5), [1], "green")
