"""The 1D grid against the Laplace solution, the ISDA legs and simulation."""

from dataclasses import replace

import numpy as np
import pytest

import creditpde as cp

FIRMS = {
    "usual": {},
    "overshoot": {"overshoot": True},
    "near the barrier": {"distance": 0.02, "volatility": 0.4},
    "drift dominates": {"volatility": 0.03, "jump_intensity": 4.0, "jump_mean": 0.1},
    "two-sided": {"up_jump_intensity": 0.5, "up_jump_mean": 0.2},
}
CONTRACTS = {
    "continuous": {},
    "quarterly": {"premium": "quarterly"},
    "forward, no accrual": {"premium": "quarterly", "start": 1.0, "accrual": False, "loss_paid": "period-end"},
}


@pytest.mark.parametrize("firm", FIRMS)
@pytest.mark.parametrize("contract", CONTRACTS)
def test_the_estimate_covers_the_gap_to_laplace(firm, contract, pair_job):
    job = replace(
        pair_job(reference=FIRMS[firm], contract=CONTRACTS[contract], solver={"tolerance": 1e-6}), seller=None
    )
    grid, exact = cp.price(job, "pde"), cp.price(job, "laplace")
    assert abs(grid.value - exact.value) <= grid.error_estimate <= 1e-6
    assert grid.reference_default_probability == pytest.approx(exact.reference_default_probability, abs=1e-6)


def test_survival_from_days_to_decades_in_any_order(pair_job):
    job, times = replace(pair_job(solver={"tolerance": 1e-7}), seller=None), [20, 0, 0.003, 1, 0.25, 1]
    grid, exact = cp.survival(job, times, "pde"), cp.survival(job, times, "laplace")
    assert np.abs(grid.survival - exact.survival).max() <= grid.error_estimate <= 1e-7


@pytest.mark.parametrize("assumed", [{}, {"jump_intensity": 0.0}])
def test_a_clocked_firm_has_the_isda_value_on_the_grid(assumed):
    quotes = {"quotes_bp": {"1Y": 1437, "3Y": 902, "5Y": 710}, "recovery": 0.4}
    market, cds = cp.Market(date="2008-09-12", rate=0.03), cp.Cds(maturity="5Y", coupon_bp=500)
    grid = cp.price(cp.Job(cp.Structural(), cp.Firm(**quotes, **assumed), cds, market), "pde")
    isda = cp.price(cp.Job(cp.Isda(), cp.QuotedName(**quotes), cds, market))
    assert abs(grid.value - isda.value) <= grid.error_estimate <= 1e-5


@pytest.mark.parametrize(
    "firm",
    [
        {
            "jump_mean": None,
            "jump_size": [0.2, 0.7],
            "jump_probabilities": [0.6, 0.4],
            "jump_intensity": 0.4,
            "overshoot": True,
        },
        {
            "breaks": [1.0, 3.0],
            "volatility": [0.3, 0.1, 0.2],
            "jump_intensity": [0.0, 0.5, 0.1],
            "barrier": [0.1, -0.1],
        },
    ],
)
def test_firms_with_no_transform_agree_with_simulation(firm, pair_job):
    job = replace(pair_job(reference=firm), seller=None)
    simulated = cp.price(replace(job, solver=cp.Solver(paths=400_000)), "monte-carlo")
    assert cp.price(job, "pde").value == pytest.approx(simulated.value, abs=simulated.error_estimate)


def test_second_order_in_space_and_in_time(pair_job):
    job = replace(pair_job(), seller=None)
    exact = cp.price(job, "laplace").value

    def value(nodes, steps):
        return cp.price(replace(job, solver=cp.Solver(nodes=[nodes], steps=steps)), "pde").value

    in_space = [abs(value(cells + 1, 2000) - exact) for cells in (32, 64, 128)]
    in_time = [abs(value(4001, steps) - exact) for steps in (16, 32, 64)]
    for errors in (in_space, in_time):
        assert -np.polyfit(np.log([1, 2, 4]), np.log(errors), 1)[0] == pytest.approx(2, abs=0.15)
