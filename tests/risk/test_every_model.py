"""`explain` and `hedges` in every model that takes a risky party, against `price` and against constant hazards."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

import creditpde as cp
from tests.jobs import HAZARDS, RISKY_KINDS, Risk, constant_job, make_job

CDS = cp.Cds(maturity=1.5, coupon_bp=150.0)


def risky_job(kind, **terms):
    return replace(make_job(kind, None, [Risk(0.08)], CDS.replace(**terms), seller=Risk(0.1)), solver=cp.Solver())


@pytest.mark.parametrize("kind", RISKY_KINDS)
def test_an_explanation_adds_up_to_the_price(kind):
    job = risky_job(kind, collateral_threshold=0.05)
    found, price = cp.explain(job), cp.price(job)
    allowed = found.error_estimate + price.error_estimate
    assert found.amount == pytest.approx(price.cva, abs=allowed)
    assert sum(part.value for part in found.by_cause.values()) == pytest.approx(price.cva, abs=allowed)
    assert sum(found.by_period.values) == pytest.approx(price.cva, abs=allowed)
    assert sum(found.default_probability.values) == pytest.approx(price.seller_default_probability, abs=2e-5)
    assert found.lowest.value <= found.amount <= found.highest.value


@pytest.mark.parametrize("kind", ["intensity", "affine", "shot-noise", "hypercube"])
def test_on_constant_hazards_there_is_no_wrong_way_risk(kind):
    """The exposure is the flat swap's value times the reference's survival."""
    job = replace(constant_job(kind, ["reference", "seller"]), contract=CDS.replace(premium="continuous"))
    found, ending = cp.explain(job), HAZARDS["reference"] + 0.03

    def exposure(time):
        return (0.6 * HAZARDS["reference"] - 0.015) * (np.exp(-ending * time) - np.exp(-ending * 1.5)) / ending

    means = [
        quad(exposure, start, end)[0] / (end - start) for start, end in zip(found.times, found.times[1:], strict=False)
    ]
    assert found.expected_exposure.values == pytest.approx(means, abs=1e-5)
    assert found.ratio_to_independent.value == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("kind", RISKY_KINDS)
def test_hedges_are_differences_of_prices(kind):
    job = risky_job(kind)
    found, fine = cp.hedges(job), replace(job, solver=cp.Solver(level=6))

    def with_recovery(change):
        return fine.with_names({"reference": job.references[0].replace(recovery=0.4 + change)})

    for row, (down, up), units in [
        (found.find("recovery", "reference"), map(with_recovery, (-0.01, 0.01)), 2),
        (found.find("rate"), (replace(fine, market=cp.Market(rate=rate)) for rate in (0.029, 0.031)), 20),
    ]:
        low, high = cp.price(down, "pde"), cp.price(up, "pde")
        assert row.cva == pytest.approx((high.cva - low.cva) / units, rel=0.01)
        assert row.risk_free_value == pytest.approx((high.risk_free_value - low.risk_free_value) / units, rel=0.01)
    # A wider seller defaults more often.
    assert found.find("spread", "seller", "all").cva > 0
    assert found.value + found.find("jump_to_default", "reference").value == pytest.approx(0.6, abs=1e-12)
