"""What holds of a swap's value and its CVA under every model, by every method."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import creditpde as cp
from creditpde.models.kinds import KINDS, family_of
from tests.jobs import Risk, dependences, make_job, markets, methods, risks, seeded, swap_terms

ROUNDING = 1e-12


def swap_methods(feature=None):
    return [(kind, method) for kind in KINDS for method in methods(family_of(kind).offered["cds"], feature)]


def closeout(method):
    """No closed form settles the risk-free value."""
    return "none" if method == "closed-form" else "risk-free"


trades = st.fixed_dictionaries(
    {"references": st.tuples(risks), "seller": risks, "market": markets, "dependence": dependences}
)


@pytest.mark.parametrize(("kind", "method"), swap_methods("seller"))
@settings(seeded, max_examples=5)
@given(trade=trades, terms=swap_terms, notional=st.sampled_from([1e7, 0.25]))
def test_cva_is_a_cost_and_linear_in_the_notional(kind, method, trade, terms, notional):
    swaps = [cp.Cds(**terms, notional=size, closeout=closeout(method)) for size in (1.0, notional)]
    unit, scaled = (cp.price(make_job(kind, method, contract=swap, **trade), method) for swap in swaps)
    # Without a close-out, the seller's default may free the buyer from a losing trade.
    assert unit.cva >= 0 or closeout(method) == "none"
    assert unit.value == pytest.approx(unit.risk_free_value - unit.cva, abs=ROUNDING)
    for key in ("cva", "value", "risk_free_value", "error_estimate"):
        assert getattr(scaled, key) / notional == pytest.approx(getattr(unit, key), abs=1e-9)
    each = unit.reference_default_probability, unit.seller_default_probability
    assert 0 <= min(each) <= max(each) <= 1
    assert max(sum(each) - 1, 0) - ROUNDING <= unit.joint_default_probability <= min(each) + ROUNDING


@pytest.mark.parametrize(("kind", "method"), swap_methods("seller"))
@settings(seeded, max_examples=5)
@given(trade=trades, terms=swap_terms)
def test_a_seller_that_cannot_default_costs_nothing(kind, method, trade, terms):
    swap = cp.Cds(**terms, closeout=closeout(method))
    safe = cp.price(make_job(kind, method, contract=swap, **trade | {"seller": Risk(hazard=0.0)}), method)
    alone = make_job(kind, method, trade["references"], swap, trade["market"], trade["dependence"])
    absent = cp.price(replace(alone, solver=cp.Solver()))
    assert safe.cva == pytest.approx(0, abs=1e-9)
    assert safe.value == pytest.approx(absent.value, abs=safe.error_estimate + absent.error_estimate + ROUNDING)


@pytest.mark.parametrize("kind", KINDS)
@settings(seeded, max_examples=8)
@given(risk=risks, market=markets, terms=swap_terms)
def test_a_sold_swap_mirrors_a_bought_one(kind, risk, market, terms):
    swaps = [cp.Cds(**terms, side=side) for side in ("buyer", "seller")]
    bought, sold = (cp.price(make_job(kind, None, [risk], swap, market)) for swap in swaps)
    assert sold.value == -bought.value
    assert sold.par_spread_bp == bought.par_spread_bp


@pytest.mark.parametrize(("kind", "method"), swap_methods("sold"))
@settings(seeded, max_examples=5)
@given(party=st.sampled_from(["buyer", "seller"]), reference=risks, risk=risks, terms=swap_terms)
def test_one_side_s_cva_is_the_other_s_dva(kind, method, party, reference, risk, terms):
    swaps = [cp.Cds(**terms, side=side, closeout=closeout(method)) for side in ("buyer", "seller")]
    bought, sold = (cp.price(make_job(kind, method, [reference], swap, **{party: risk}), method) for swap in swaps)
    exposed, risky = (bought, sold) if party == "seller" else (sold, bought)
    assert sold.value == -bought.value
    assert exposed.value == pytest.approx(exposed.risk_free_value - exposed.cva, abs=ROUNDING)
    assert (risky.cva, risky.dva or 0) == (0, exposed.cva)
