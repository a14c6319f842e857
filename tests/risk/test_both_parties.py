"""`explain` and `hedges` with a risky seller and a risky buyer. One coarse mesh serves, to be quick."""

import json
from dataclasses import replace

import numpy as np
import pytest

import creditpde as cp
from creditpde.report.risk import explanation_report, hedges_report
from tests.jobs import HAZARDS, constant_job

MATRIX = np.array([[1.0, 0.5, 0.2], [0.5, 1.0, -0.1], [0.2, -0.1, 1.0]])


@pytest.fixture(scope="module")
def both(risky):
    buyer = risky.seller.replace(distance=0.45, jump_intensity=0.3, recovery=0.5)
    contract = risky.contract.replace(coupon_bp=1500.0, premium="continuous")
    model = risky.model.replace(correlation=MATRIX)
    return replace(risky, model=model, buyer=buyer, contract=contract, solver=cp.Solver(level=1))


def test_each_party_s_causes_and_periods_add_up_to_its_adjustment(both):
    found, priced = cp.explain(both), cp.price(both)
    for part, adjustment in ((found, "cva"), (found.own_default, "dva")):
        assert (part.adjustment, part.amount) == (adjustment, pytest.approx(getattr(priced, adjustment), rel=0.01))
        assert sum(cause.value for cause in part.by_cause.values()) == pytest.approx(part.amount)
        assert sum(part.by_period.values) == pytest.approx(part.amount)
    assert json.loads(json.dumps(found.to_dict()))["own_default"]["amount"] == found.own_default.amount
    assert "The DVA from the buyer's default" in explanation_report(both, found)


def test_independent_names_have_no_wrong_way_risk(both):
    found = cp.explain(replace(both, model=cp.Structural(), contract=both.contract.replace(side="seller")))
    assert [part.ratio_to_independent.value for part in (found, found.own_default)] == pytest.approx([1, 1], abs=0.01)


def test_hedges_are_differences_of_prices(both, changed):
    found = cp.hedges(both)
    step = np.zeros((3, 3))
    step[0, 2] = step[2, 0] = 0.005
    up, down = (cp.price(changed(both, "model", correlation=MATRIX + each)) for each in (step, -step))
    row = found.find("correlation", "reference and buyer")
    assert (row.cva, row.dva) == pytest.approx((up.cva - down.cva, up.dva - down.dva), rel=1e-3)
    for role, kept, ended in (("seller", "cva", "dva"), ("buyer", "dva", "cva")):
        row, owed = found.find("jump_to_default", role), found.risk_free_value * (1 if role == "seller" else -1)
        assert getattr(row, ended) == -getattr(found, ended)
        assert getattr(row, kept) + getattr(found, kept) == pytest.approx(
            max(owed, 0) * (1 - both.names[role].recovery)
        )
    assert "DVA" in hedges_report(both, found)


@pytest.mark.parametrize("kind", ["intensity", "affine", "hypercube"])
def test_constant_hazards_give_the_integral_of_the_exposure(kind):
    """The swap is owed by the seller only, and is worth (loss × hazard − coupon) times its annuity at every time."""
    contract = cp.Cds(maturity=2.0, coupon_bp=100.0, premium="continuous")
    found = cp.explain(replace(constant_job(kind, HAZARDS), contract=contract))
    times, own, every = np.linspace(0, 2, 2001), 0.03 + HAZARDS["reference"], 0.03 + sum(HAZARDS.values())
    value = (0.6 * HAZARDS["reference"] - 0.01) * -np.expm1(-own * (2 - times)) / own
    cva = 0.6 * HAZARDS["seller"] * np.trapezoid(np.exp(-every * times) * value, times)
    assert (found.amount, found.independent.value, found.own_default.amount) == pytest.approx((cva, cva, 0), abs=1e-5)
