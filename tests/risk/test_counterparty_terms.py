"""The simulation and the grid share no code for the close-out, so each checks the other."""

from dataclasses import replace

import pytest

import creditpde as cp

PATHS = cp.Solver(paths=120_000)
TERMS = {
    "sold": {"side": "seller"},
    "threshold": {"collateral_threshold": 4.0, "upfront": 0.02},
    "full collateral": {"collateral_threshold": 0.0},
    "no close-out": {"closeout": "none"},
}


def assert_same(simulated, solved):
    bar = simulated.error_estimate + solved.error_estimate
    for key in ("risk_free_value", "cva", "dva", "value"):
        assert (getattr(simulated, key) or 0.0) == pytest.approx(getattr(solved, key) or 0.0, abs=bar)


@pytest.mark.parametrize("party", ["seller", "buyer"])
@pytest.mark.parametrize("terms", TERMS)
def test_one_risky_party_agrees_with_the_grid(risky, changed, party, terms):
    job = changed(replace(risky, **{"seller": None, party: risky.seller}), "contract", **TERMS[terms])
    simulated, solved = cp.price(replace(job, solver=PATHS), "monte-carlo"), cp.price(job, "pde")
    # A fall in the reference only adds to what the buyer is owed, so the buyer's default leaves no gap.
    costless = (party, terms) == ("buyer", "full collateral")
    assert costless == (abs(solved.value - solved.risk_free_value) < 8 * simulated.error_estimate)
    assert_same(simulated, solved)
    assert simulated.par_spread_bp == pytest.approx(solved.par_spread_bp, abs=200 * simulated.error_estimate)


def test_full_collateral_leaves_nothing_without_common_jumps(risky, changed):
    job = changed(changed(risky, "contract", collateral_threshold=0.0), "model", common_jump_share=0.0)
    assert cp.price(job, "monte-carlo").cva == pytest.approx(0, abs=1e-12)
    assert cp.price(job, "pde").cva == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("party", "other", "threshold"), [("seller", "buyer", 2.0), ("buyer", "seller", None)])
def test_three_names_tend_to_the_grid_as_one_party_becomes_safe(risky, changed, party, other, threshold):
    # The safe party jumps as often as the others, or it would take the common jumps away.
    safe = cp.Firm(distance=10.0, volatility=0.05, jump_intensity=0.5, jump_mean=0.001, recovery=0.4)
    pair = changed(replace(risky, **{other: None, party: risky.seller}), "contract", collateral_threshold=threshold)
    three = cp.price(replace(pair, solver=PATHS, **{other: safe}))
    assert three.method == "monte-carlo"
    assert_same(three, cp.price(pair))


def test_the_first_default_closes_the_trade(risky, changed):
    for party, key, coupon_bp in (("seller", "cva", 0.0), ("buyer", "dva", 5000.0)):
        job = changed(risky, "contract", coupon_bp=coupon_bp)
        both = cp.price(replace(job, buyer=risky.seller), "monte-carlo")
        alone = cp.price(replace(job, **{"seller": None, party: risky.seller}))
        assert 0 < getattr(both, key) < getattr(alone, key) - both.error_estimate
        assert both.value == pytest.approx(both.risk_free_value - both.cva + both.dva)


def test_parties_that_always_fall_together_each_cost_what_they_would_alone(risky, changed):
    party = cp.Firm(distance=1.0, volatility=0.01, jump_intensity=0.4, jump_size=[10.0], recovery=0.3)
    job = replace(risky, model=cp.Structural(common_jump_share=1.0), seller=party, buyer=party.replace(recovery=0.5))
    both, rough = cp.price(replace(job, solver=PATHS)), cp.Solver(tolerance=1e-4)
    alone = cp.price(replace(job, buyer=None, solver=rough)), cp.price(replace(job, seller=None, solver=rough))
    assert both.cva == pytest.approx(alone[0].cva, abs=both.error_estimate + alone[0].error_estimate)
    assert both.dva == pytest.approx(alone[1].dva, abs=both.error_estimate + alone[1].error_estimate)
    sold = cp.price(changed(replace(job, solver=PATHS), "contract", side="seller"))
    assert (sold.cva, sold.dva, sold.value) == (both.dva, both.cva, -both.value)


def test_collateral_needs_a_close_out(risky, changed):
    with pytest.raises(cp.InputError, match="covers a close-out"):
        cp.price(changed(risky, "contract", closeout="none", collateral_threshold=0.0), "monte-carlo")
