"""Collateral, two risky parties, hedges and baskets. All parameters but Ackerer and Filipović's cube are made up."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

import creditpde as cp

# The reference's block is that of Section 4.2 in Ackerer and Filipović.
CUBES = [
    {"gamma": [0.25], "b": [0.2], "beta": [[-1.05]], "volatility": [0.75], "initial": [0.2]},
    {"gamma": [0.1], "b": [0.1], "beta": [[-0.6]], "volatility": [0.5], "initial": [0.15]},
]
CDS = cp.Cds(maturity=2, coupon_bp=280)


def name(*weights, recovery=0.4):
    return cp.HypercubeName(recovery=recovery, weights=weights)


@pytest.fixture
def job(make_job):
    keys = {"model": {"cubes": CUBES}, "name": name(1, 0), "parties": {"seller": name(0.5, 0.5, recovery=0.3)}}
    return make_job(CDS, rate=0.03, solver={"tolerance": 1e-7}, **keys)


def simulated(job):
    return cp.price(replace(job, solver=cp.Solver(paths=20_000)), "monte-carlo")


def test_collateral_on_the_grid_against_simulation(job):
    secured = replace(job, contract=CDS.replace(collateral_threshold=0.005))
    grid, sampled = cp.price(secured, "pde"), simulated(secured)
    assert grid.cva == pytest.approx(sampled.cva, abs=3 * sampled.standard_error)
    assert 20 * sampled.standard_error < grid.cva < 0.7 * cp.price(job).cva


def test_the_two_ends_of_the_threshold(job):
    """Without jumps there is no gap, and a threshold out of reach leaves the CVA that moments give."""
    full, unused = (cp.price(replace(job, contract=CDS.replace(collateral_threshold=each))) for each in (0, 1))
    exact = cp.price(job, "moments")
    assert full.cva == pytest.approx(0, abs=1e-15)
    assert unused.cva == pytest.approx(exact.cva, abs=unused.error_estimate + exact.error_estimate)


@pytest.mark.parametrize(("party", "sign"), [("seller", 1), ("buyer", -1)])
@pytest.mark.parametrize("threshold", [0.0, 0.02])
def test_the_gap_when_a_jump_moves_the_reference(make_job, party, sign, threshold):
    """Against quadrature of a chain with two states, in which both names are on Y.

    A jump comes at the rate 0.5 and takes each name with probability 0.3. The first one also ends the steady
    intensity of 0.25, since it takes the whole factor away.
    """
    coupon, loss = 0.2, 0.6

    def later(time):
        return (0.15 * loss - coupon) * -np.expm1(-0.15 * (1 - time)) / 0.15

    def earlier(time):
        def flow(at):
            return np.exp(-0.75 * (at - time)) * (0.25 * loss - coupon + 0.5 * (0.3 * loss + 0.7 * later(at)))

        return quad(flow, time, 1)[0]

    def exposure(before, after):
        held = max(sign * before - threshold, 0) - max(-sign * before - threshold, 0)
        return max(sign * after - held, 0)

    def in_a_jump(before, time):
        return 0.15 * (0.7 * exposure(before, later(time)) + 0.3 * exposure(before, loss))

    def loss_rate(time):
        no_jump_yet, value = np.exp(-time), earlier(time)
        after_a_jump = 0.5 * 0.7**2 * (np.exp(-0.255 * time) - no_jump_yet) / (1 - 0.255)
        at_first = no_jump_yet * (0.25 * exposure(value, value) + in_a_jump(value, time))
        return loss * (at_first + after_a_jump * in_a_jump(later(time), time))

    model = {"gamma": 0.25, "b": 0, "beta": [[-0.25]], "volatility": 0, "initial": 1}
    model |= {"jump_intensity": 0.5, "jump_size": 0.3, "jump_decay": 1}
    cds = cp.Cds(maturity=1, coupon_bp=1e4 * coupon, premium="continuous", collateral_threshold=threshold)
    priced = simulated(make_job(cds, model=model, parties={party: name(1.0)}))
    found = priced.cva if party == "seller" else priced.dva
    assert found == pytest.approx(quad(loss_rate, 0, 1)[0], abs=3 * priced.standard_error)
    assert found > 50 * priced.standard_error


@pytest.mark.parametrize("closeout", ["risk-free", "none"])
def test_both_parties_by_three_methods(job, closeout):
    both = replace(job, buyer=name(0.8, 0.2), contract=CDS.replace(closeout=closeout))
    moments, grid, sampled = cp.price(both, "moments"), cp.price(both, "pde"), simulated(both)
    adjustments = (moments.cva, moments.dva)
    assert (grid.cva, grid.dva) == pytest.approx(adjustments, abs=moments.error_estimate + grid.error_estimate)
    assert (sampled.cva, sampled.dva) == pytest.approx(adjustments, abs=3 * sampled.standard_error)


def test_a_buyer_of_constant_intensity_discounts_the_adjustment(make_job):
    """Against quadrature: all three intensities are constant, and the seller must default first."""
    cubes = [{"gamma": each, "b": 0, "beta": [[-each]], "volatility": 0, "initial": 1} for each in (0.1, 0.2, 0.3)]
    parties = {"seller": name(0, 1, 0), "buyer": name(0, 0, 1)}
    cds = cp.Cds(maturity=2, coupon_bp=100, premium="continuous")
    priced = cp.price(make_job(cds, model={"cubes": cubes}, name=name(1, 0, 0), parties=parties))
    expected = quad(lambda t: 0.6 * 0.2 * np.exp(-0.6 * t) * 0.05 * -np.expm1(-0.1 * (2 - t)) / 0.1, 0, 2)[0]
    assert priced.cva == pytest.approx(expected, abs=priced.error_estimate + 1e-12)


def test_hedges_against_differences_of_prices_by_moments(job):
    rows = {row.risk: row for row in cp.hedges(job).sensitivities}

    def moved(number, key, factor):
        cubes = [each | {key: [factor * each[key][0]]} if k == number else each for k, each in enumerate(CUBES)]
        return cp.price(replace(job, model=cp.Hypercube(cubes=cubes)), "moments")

    for number, key in ((0, "volatility"), (0, "gamma"), (1, "gamma"), (1, "initial")):
        up, down, row = moved(number, key, 1.01), moved(number, key, 0.99), rows[f"cubes[{number}].{key}"]
        assert row.cva == pytest.approx((up.cva - down.cva) / 2, rel=5e-3)
        assert row.value == pytest.approx((up.value - down.value) / 2, abs=row.error_estimate + 1e-9)


def test_explain_finds_wrong_way_risk_only_in_a_shared_block(job):
    shared, apart = cp.explain(job), cp.explain(replace(job, seller=name(0, 1)))
    exact = cp.price(job, "moments")
    assert shared.amount == pytest.approx(exact.cva, abs=shared.error_estimate + exact.error_estimate)
    assert shared.ratio_to_independent.value > 1.2
    assert apart.ratio_to_independent.value == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("n", [1, 2])
def test_a_basket_in_closed_form_against_simulation(make_job, n):
    names, model = [name(1, 0), name(0.5, 0.5), name(0, 1)], {"cubes": CUBES}
    basket = make_job(cp.NthToDefault(maturity=2, coupon_bp=100, n=n), model=model, name=names, rate=0.03)
    sampled = simulated(basket)
    assert cp.price(basket).value == pytest.approx(sampled.value, abs=sampled.error_estimate)
