"""The 2D grid against independent answers, and the identities that a CVA must satisfy."""

from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest

import creditpde as cp
from creditpde.models.structural.dynamics import StructuralDynamics
from tests.models.structural.grid.backward_cva import backward_cva

NO_JUMPS = {"jump_intensity": 0.0}


def example():
    return cp.load_job(files("creditpde.examples") / "risky_seller.toml")


def test_wrong_way_trade_matches_a_separate_adi_code(pair_job):
    """The figures are from refined backward ADI solves confirmed by simulation, accurate to 1e-7."""
    result = cp.price(pair_job(reference={"overshoot": True}, seller={"overshoot": True}, solver={"tolerance": 1e-6}))
    assert result.error_estimate <= 1e-6
    assert result.cva == pytest.approx(0.00699989, abs=result.error_estimate + 1e-7)
    assert result.par_spread_bp == pytest.approx(177.02993, abs=0.01)


def test_without_jumps_it_matches_the_bessel_series(pair_job):
    job = pair_job(
        {"correlation": 0.8}, NO_JUMPS | {"volatility": 0.2}, NO_JUMPS | {"volatility": 0.25}, {"coupon_bp": 500.0}
    )
    result = cp.price(job, "pde")
    assert abs(result.cva - 0.039729870535) <= result.error_estimate <= 1e-5


def test_independent_names_on_a_prepaid_trade_need_only_their_curves():
    """The buyer loses the seller's share of each payment that falls due after the seller's default."""
    job = example()
    job = replace(job, model=cp.Structural(), contract=job.contract.replace(coupon_bp=0, notional=1.0))
    edges = np.linspace(0, (np.datetime64("2014-09-20") - np.datetime64("2009-08-19")).astype(int) / 365, 20_001)
    middles = (edges[1:] + edges[:-1]) / 2
    reference, seller = (
        cp.survival(cp.Job(cp.Isda(), cp.QuotedName(quotes_bp=name.quotes_bp, recovery=0.4), market=job.market), times)
        for name, times in ((job.reference, edges), (job.seller, middles))
    )
    exact = 0.36 * (np.exp(-0.025 * middles) * seller.default_probability) @ np.diff(reference.default_probability)
    result = cp.price(job)
    assert abs(result.cva - exact) <= result.error_estimate <= 1e-5
    product = result.reference_default_probability * result.seller_default_probability
    assert abs(result.joint_default_probability - product) <= result.details["probability_error_estimate"] <= 1e-5


@pytest.mark.parametrize("changes", [{}, {"closeout": "none"}, {"accrual": False, "start": "1Y"}])
def test_the_example_agrees_with_simulation(changes):
    job = example()
    job = replace(job, contract=job.contract.replace(**changes))
    grid, simulated = cp.price(job), cp.price(replace(job, solver=cp.Solver(paths=500_000)), "monte-carlo")
    assert grid.cva == pytest.approx(simulated.cva, abs=simulated.error_estimate)
    joint = grid.joint_default_probability
    assert simulated.joint_default_probability == pytest.approx(joint, abs=3 * np.sqrt(joint / 500_000))


def test_the_cva_is_second_order(pair_job):
    values = [cp.price(pair_job(solver={"level": level})).cva for level in (2, 4, 8)]
    assert np.log2((values[1] - values[0]) / (values[2] - values[1])) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("contract", [{}, {"premium": "quarterly", "collateral_threshold": 0.02}, {"closeout": "none"}])
def test_the_backward_solve_gives_the_forward_value(contract, pair_job):
    job = pair_job(seller={"overshoot": True}, contract=contract, solver={"level": 2})
    assert backward_cva(StructuralDynamics(job, 5.0), level=2) == pytest.approx(cp.price(job).cva, abs=1e-11)


def test_a_trade_at_its_par_spread_is_worth_its_accrued():
    job = example()
    at_par = replace(job, contract=job.contract.replace(coupon_bp=cp.price(job).par_spread_bp))
    accrued = 1e7 * at_par.contract.coupon * 59 / 360 * np.exp(-0.025 * 5 / 365)
    result = cp.price(at_par)
    assert result.value + accrued == pytest.approx(0, abs=2 * result.error_estimate)


def test_selling_to_a_risky_buyer_mirrors_the_buyers_view(pair_job):
    job = pair_job(contract={"coupon_bp": 300.0})
    job = replace(job, seller=None, buyer=job.seller)
    bought, sold = cp.price(job), cp.price(replace(job, contract=job.contract.replace(side="seller")))
    assert (sold.cva, sold.value) == (bought.dva, -bought.value)
    assert bought.value > bought.risk_free_value


def test_the_two_sides_claims_add_up_to_the_whole_value(pair_job):
    """V⁺ − V⁻ = V, and without recovery or close-out the whole of V is lost."""
    job = pair_job(seller={"recovery": 0.0}, contract={"coupon_bp": 200.0})
    as_seller, as_buyer = cp.price(job), cp.price(replace(job, seller=None, buyer=job.seller))
    unsettled = cp.price(replace(job, contract=job.contract.replace(closeout="none")))
    assert as_seller.cva - as_buyer.dva == pytest.approx(unsettled.cva, abs=3e-5)


def test_collateral_leaves_only_the_gap_of_a_common_jump(pair_job):
    def cva(threshold, **model):
        return cp.price(pair_job(model, contract={"collateral_threshold": threshold})).cva

    assert cva(0.0, common_jump_share=0.0) == pytest.approx(0, abs=1e-12)
    assert 1e-4 < cva(0.0) < cva(0.05) < cva(1.0)
    assert cva(1.0) == pytest.approx(cp.price(pair_job()).cva, abs=2e-5)


def test_a_seller_that_cannot_default_costs_nothing(pair_job):
    result = cp.price(pair_job(seller=NO_JUMPS | {"distance": 5.0, "volatility": 0.05}))
    assert result.cva == pytest.approx(0, abs=1e-12)
    assert result.par_spread_bp == pytest.approx(result.risk_free_par_spread_bp, abs=1e-6)


def test_a_tolerance_out_of_reach_is_reported(pair_job):
    with pytest.warns(cp.ToleranceWarning):
        result = cp.price(pair_job(solver={"tolerance": 1e-10, "work_limit": 1e6}))
    assert not result.tolerance_met
    assert 1e-10 < abs(result.cva - 0.00625229) < result.error_estimate + 1e-7


def test_a_grid_too_large_for_memory_is_refused(pair_job):
    with pytest.raises(cp.InputError, match="nodes"):
        cp.price(pair_job(solver={"nodes": [10**6, 10**6], "steps": 10}))


@pytest.mark.parametrize("n", [1, 2])
def test_baskets_agree_with_simulation(n, pair_job):
    job = pair_job(reference={"overshoot": True}, seller={"recovery": 0.2})
    contract = cp.NthToDefault(maturity=5.0, coupon_bp=100.0, n=n)
    job = replace(job, reference=[job.reference, job.seller], seller=None, contract=contract)
    simulated = cp.price(replace(job, solver=cp.Solver(paths=500_000)), "monte-carlo")
    assert cp.price(job, "pde").value == pytest.approx(simulated.value, abs=simulated.error_estimate)


def test_two_quoted_names_without_jumps_meet_the_tolerance():
    job = example()
    job = replace(job, reference=job.reference.replace(**NO_JUMPS), seller=job.seller.replace(**NO_JUMPS))
    simulated = cp.price(replace(job, solver=cp.Solver(paths=100_000)), "monte-carlo")
    grid = cp.price(replace(job, solver=cp.Solver(work_limit=1e7)))
    assert grid.cva == pytest.approx(simulated.cva, abs=simulated.error_estimate)


def test_a_seller_near_default_leaves_a_kink_where_the_reference_starts(pair_job):
    reference, seller = {"distance": 2.157, "volatility": 0.455}, {"distance": 0.071, "volatility": 0.677}
    job = pair_job(
        {"correlation": -0.4}, reference | NO_JUMPS, seller | NO_JUMPS, {"maturity": 2.65, "coupon_bp": 14.0}
    )
    grid = cp.price(job, "pde")
    assert abs(grid.cva - cp.price(job, "green").cva) <= grid.error_estimate <= 1e-5


def test_one_jump_size_needs_no_list(pair_job):
    one, listed = (pair_job(seller={"jump_mean": None, "jump_size": size}).seller for size in (0.4, [0.4]))
    assert one == listed
