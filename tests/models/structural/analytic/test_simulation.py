import numpy as np
import pytest
from scipy.special import ndtr

import creditpde as cp
from creditpde.contracts.schedules import resolve_schedule
from creditpde.methods.simulation.table import grid_table
from creditpde.models.structural.dynamics import StructuralDynamics
from creditpde.models.structural.laplace import firm_curves
from creditpde.models.structural.later_legs import LaterLegs
from creditpde.models.structural.path_kernel import COMMON_JUMP, CREEP, OWN_JUMP
from creditpde.models.structural.paths import DefaultSimulator

TIMES = [0.0, 0.5, 2.0, 5.0]


def quoted(**quotes):
    return cp.Firm(quotes_bp={key[1:] + "Y": quote for key, quote in quotes.items()}, recovery=0.4)


def test_each_name_keeps_its_own_law_whatever_the_dependence(firm, job):
    names = [firm(0.3, 0.2, 0.5, 0.2), firm(up_jump_intensity=1, up_jump_mean=0.2), quoted(y1=900, y5=600)]
    found = cp.survival(job(names, correlation=0.7, share=0.8), TIMES, "monte-carlo")
    expected = [cp.survival(job(name), TIMES, "laplace").survival for name in names]
    assert np.abs(found.marginals - expected).max() <= found.error_estimate < 0.005


@pytest.mark.parametrize("correlation", [-0.8, 0.95])
def test_the_corner_has_no_bias(firm, job, correlation):
    pair = [firm(0.1, 0.2, 0), firm(0.15, 0.25, 0)]
    found = cp.survival(job(pair, correlation=correlation, paths=400_000), TIMES, "monte-carlo")
    expected = cp.survival(job(pair, correlation=correlation), TIMES, "green")
    assert np.abs(found.survival - expected.survival).max() <= found.error_estimate < 0.0025


def test_marshall_olkin_jumps(firm, job):
    """Each jump of this size kills, and nothing else does, so the default times are exponential.

    The first comes at the rate of all the own jumps, plus that of the common events, which is the largest name's.
    """
    names = [firm(1, 0.01, rate, None, jump_size=[9.0]) for rate in (0.1, 0.2, 0.3, 0.15)]
    found = cp.survival(job(names, share=0.6), TIMES)
    # Every name's common jumps are among those of the most active one.
    rate = 0.75 - 0.6 * (0.1 + 0.2 + 0.15)
    assert np.abs(found.survival - np.exp(-rate * np.array(TIMES))).max() <= found.error_estimate


def test_pieces_and_a_curved_barrier(firm, job):
    """A barrier that falls by half the variance leaves no drift, so the reflection principle applies."""
    name = firm(0.4, [0.1, 0.4, 0.2], 0, breaks=[1, 5], barrier=[-0.005, -0.325])
    found = cp.survival(job(name), [1, 2, 5], "monte-carlo")
    assert (
        np.abs(found.default_probability - 2 * ndtr(-0.4 / np.sqrt([0.01, 0.17, 0.65]))).max() <= found.error_estimate
    )


def test_a_risk_free_swap(firm, job):
    trade = job(firm(0.4, 0.15, 0.4, 0.5, overshoot=True), contract=cp.Cds(maturity="5Y", coupon_bp=500, start=0.5))
    found = cp.price(trade, "monte-carlo")
    assert abs(found.value - cp.price(trade, "laplace").value) <= found.error_estimate < 0.005
    assert cp.price(trade, "monte-carlo").value == found.value


@pytest.mark.parametrize("rank", [1, 2])
def test_baskets(firm, job, rank):
    pair = [firm(0.6, 0.2, 0), firm(0.5, 0.25, 0, recovery=0.1)]
    trade = job(pair, correlation=0.6, contract=cp.NthToDefault(n=rank, maturity=5, coupon_bp=300))
    found = cp.price(trade, "monte-carlo")
    assert abs(found.value - cp.price(trade, "green").value) <= found.error_estimate < 0.005


def test_wrong_way_risk_with_common_jumps(firm, job):
    """The expected values are from refined ADI solves."""
    names = firm(overshoot=True), firm(0.5, 0.12, 0.05, 0.25, overshoot=True)
    found = cp.price(job(*names, correlation=0.5, share=0.5, paths=500_000, seed=1), "monte-carlo")
    assert abs(found.cva - 0.006999893) <= found.error_estimate < 2e-4
    assert found.par_spread_bp == pytest.approx(177.03, abs=0.5)


@pytest.mark.parametrize("closeout", ["risk-free", "none"])
def test_a_standard_contract_against_the_flux(firm, job, closeout):
    contract = cp.Cds(maturity="2Y", coupon_bp=500, closeout=closeout, notional=100.0, upfront=0.03)
    trade = job(firm(0.4, 0.2, 0), firm(0.3, 0.25, 0), correlation=0.4, contract=contract, date="2020-02-03")
    found, expected = cp.price(trade, "monte-carlo"), cp.price(trade, "green")
    assert abs(found.value - expected.value) <= found.error_estimate < 0.2
    assert found.joint_default_probability == pytest.approx(expected.joint_default_probability, abs=0.004)


def test_independent_quoted_names_need_only_their_curves(job):
    """With no coupon the exposure is never negative, so the CVA is a single integral."""
    names, times = (quoted(y1=1500, y5=800), quoted(y1=100, y5=400)), np.linspace(0, 5, 2001)
    reference, seller = (cp.survival(job(name), times).default_probability for name in names)
    middles = (times[1:] + times[:-1]) / 2
    expected = 0.36 * np.sum(np.exp(-0.03 * middles) * np.diff(reference) * np.interp(middles, times, seller))
    found = cp.price(job(*names, contract=cp.Cds(maturity=5, coupon_bp=0)), "monte-carlo")
    assert abs(found.cva - expected) <= found.error_estimate < 0.05 * expected


@pytest.mark.parametrize("source", ["laplace", "grid"])
def test_the_exposure_is_the_value_of_the_remaining_swap(firm, source):
    market, swap, name = cp.Market(rate=0.03), cp.Cds(maturity=3, coupon_bp=100), firm(overshoot=True)
    schedule, discount = resolve_schedule(swap, market), market.discount_curve
    dynamics = StructuralDynamics(cp.Job(cp.Structural(), name, swap, market), 3.0)
    for time, distance in [(1.0, 0.02), (2.5, 0.2), (0.5, 1.5)]:
        shorter = resolve_schedule(swap.replace(maturity=3 - time), market)
        legs = firm_curves(name.replace(distance=distance).dynamics(), discount).legs(shorter)
        times, distances = np.array([time + 1e-9]), np.array([distance])
        if source == "grid":
            later = grid_table(dynamics, schedule)(times, distances[None])
        else:
            later = LaterLegs(name.dynamics(), schedule, discount)(times, distances)
        found = np.append(later.protection, later.annuity) * np.exp(0.03 * time)
        np.testing.assert_allclose(found, [legs.protection, legs.annuity], atol=2e-4)


def test_what_a_path_records(firm):
    firms = [firm(0.3, 0.2, 0.6).dynamics()] * 3
    simulate = DefaultSimulator(cp.Structural(correlation=0.3, common_jump_share=0.5), firms, 2.0)
    defaults = simulate(np.random.default_rng(0), 40_000, positions=True)
    kinds, before, after = defaults.kinds[:, 0], defaults.before[:, 0], defaults.after[:, 0]
    assert np.array_equal(kinds > 0, defaults.times[:, 0] <= 2)
    assert np.all(after[kinds == CREEP, 0] == 0)
    assert np.array_equal(before[kinds == OWN_JUMP, 1:], after[kinds == OWN_JUMP, 1:])
    struck = (kinds == COMMON_JUMP) & (before[:, 1] > 0)
    assert np.mean(before[struck, 1] - after[struck, 1]) == pytest.approx(0.3, abs=0.015)
    assert np.array_equal(after[struck, 1] <= 0, defaults.times[struck, 1] == defaults.times[struck, 0])
    assert defaults.landings[kinds > CREEP, 0].mean() == pytest.approx(-0.3, abs=0.01)


def test_impossible_baskets_are_refused(firm, job):
    with pytest.raises(cp.InputError, match=r"model\.correlation.*-0\.5"):
        cp.survival(job([firm()] * 3, correlation=-0.6), [1])
    with pytest.raises(cp.InputError, match=r"contract\.n = 4"):
        cp.price(job([firm()] * 3, contract=cp.NthToDefault(n=4, maturity=5, coupon_bp=100)))
