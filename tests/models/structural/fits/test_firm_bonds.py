"""A firm's bond. All parameters and quotes are made up."""

import numpy as np
import pytest
from scipy.integrate import quad

import creditpde as cp

JUMPY = cp.Firm(distance=0.6, volatility=0.2, jump_intensity=0.3, jump_mean=0.5, overshoot=True, recovery=0.4)
PAID = ("default", "maturity", "never")


def job_of(firm, paid):
    bond = cp.Bond(maturity=3, coupon_bp=500, recovery_paid=paid, notional=100)
    return cp.Job(cp.Structural(), firm, bond, cp.Market(rate=0.04))


@pytest.mark.parametrize("method", ["laplace", "pde"])
@pytest.mark.parametrize("paid", PAID)
def test_without_jumps_it_follows_from_the_inverse_gaussian_density(paid, method):
    def lost(end, rate=0.0):
        def density(t):
            return 0.6 / np.sqrt(2 * np.pi * 0.09 * t**3) * np.exp(-((0.6 - 0.045 * t) ** 2) / (0.18 * t) - rate * t)

        return quad(density, 0, end, epsabs=1e-14, epsrel=1e-13)[0]

    alive = [np.exp(-0.04 * t) * (1 - lost(t)) for t in np.arange(1, 13) / 4]
    recovered = {"default": lost(3, 0.04), "maturity": np.exp(-0.12) * lost(3), "never": 0}[paid]
    found = cp.price(job_of(cp.Firm(distance=0.6, volatility=0.3, recovery=0.4), paid), method)
    assert abs(found.value - (1.25 * sum(alive) + 100 * alive[-1] + 40 * recovered)) <= found.error_estimate
    assert found.reference_default_probability == pytest.approx(lost(3), abs=1e-5)


@pytest.mark.parametrize("firm", [JUMPY, cp.Firm(quotes_bp={"1Y": 150, "5Y": 300}, recovery=0.4)])
@pytest.mark.parametrize("paid", PAID)
def test_the_routes_agree_with_jumps_and_on_a_clock(firm, paid):
    exact = cp.price(job_of(firm, paid))
    assert exact.method == "laplace"
    for method in ("pde", "monte-carlo"):
        found = cp.price(job_of(firm, paid), method)
        assert abs(found.value - exact.value) <= found.error_estimate


def test_a_bootstrapped_firm_goes_to_the_grid():
    job = job_of(cp.Firm(quotes_bp={"1Y": 150, "3Y": 300}, recovery=0.4, fit="barrier"), "default")
    grid, simulated = cp.price(job), cp.price(job, "monte-carlo")
    assert grid.method == "pde"
    assert abs(grid.value - simulated.value) <= simulated.error_estimate
