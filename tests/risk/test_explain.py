from dataclasses import replace

import numpy as np
import pytest

import creditpde as cp
from creditpde.contracts.schedules import resolve_schedule
from creditpde.models.structural.later_legs import LaterLegs
from creditpde.models.structural.path_kernel import COMMON_JUMP, CREEP, OWN_JUMP
from creditpde.models.structural.paths import DefaultSimulator

PATHS = 200_000


@pytest.fixture(scope="module")
def found(risky):
    return cp.explain(risky)


def simulate(job, seller, model):
    """Each path's time and kind of the seller's default, and the claim on it, with exposure by Laplace inversion."""
    firms = [job.reference.dynamics(), seller.dynamics()]
    simulator = DefaultSimulator(model, firms, 2.0)
    defaults = simulator(np.random.default_rng(1), PATHS, positions=True)
    schedule = resolve_schedule(job.contract, job.market)
    discount, coupon, claims = job.market.discount_curve, job.contract.coupon, np.zeros(PATHS)
    reference_times, seller_times = defaults.times.T
    first = np.flatnonzero(np.isfinite(seller_times) & (seller_times <= reference_times))
    times, distances = seller_times[first], defaults.after[first, 1, 0]
    alive = LaterLegs(firms[0], schedule, discount)(times, distances).value(coupon)
    due = discount(times) * (simulator.losses(defaults)[first, 0] - coupon * schedule.accrued_at(times))
    claims[first] = np.maximum(np.where(distances > 0, alive, due), 0)
    return seller_times, defaults.kinds[:, 1], job.contract.notional * claims


def assert_period_means(profile, edges, times, claims):
    for k, (value, error) in enumerate(zip(profile.values, profile.error_estimates, strict=True)):
        sample = claims[(times > edges[k]) & (times <= edges[k + 1])]
        assert value == pytest.approx(sample.mean(), abs=error + 4 * sample.std() / sample.size**0.5)


def test_exposure_given_default_and_causes_agree_with_simulation(risky, found):
    times, kinds, claims = simulate(risky, risky.seller, risky.model)
    assert_period_means(found.exposure_given_default, found.times, times, claims)
    for cause, kind in {"creeping": CREEP, "own_jump": OWN_JUMP, "common_jump": COMMON_JUMP}.items():
        lost = 0.7 * claims * (kinds == kind)
        assert found.by_cause[cause].value == pytest.approx(lost.mean(), abs=4 * lost.std() / PATHS**0.5)


def test_expected_exposure_is_that_at_an_unrelated_default(risky, found):
    unrelated = cp.Firm(distance=1.0, volatility=0.01, jump_intensity=0.3, jump_size=[10.0], recovery=0.0)
    times, _, claims = simulate(risky, unrelated, cp.Structural())
    assert_period_means(found.expected_exposure, found.times, times, claims)


def test_the_parts_match_other_routes(risky, found):
    price, apart = cp.price(risky), cp.price(replace(risky, model=cp.Structural()))
    assert sum(found.by_period.values) == pytest.approx(price.cva, abs=found.error_estimate + price.error_estimate)
    assert found.ratio_to_independent.value == pytest.approx(price.cva / apart.cva, rel=1e-3)
    exact = cp.survival(cp.Job(risky.model, risky.seller), found.times, "laplace").default_probability
    missed = np.abs(np.diff(exact) - found.default_probability.values)
    assert np.all(missed <= found.default_probability.error_estimates)


def test_the_range_covers_other_fits_of_the_same_quotes(quoted, changed):
    job = replace(
        quoted, reference=cp.Firm(recovery=0.4, distance=0.6, volatility=0.2, jump_intensity=0.2, jump_mean=0.2)
    )
    found = cp.explain(changed(job, "seller", jump_mean=0.3))
    assert not found.notices
    assert not any(each.assumption.startswith("reference") for each in found.scenarios)
    (varied,) = (each for each in found.scenarios if (each.assumption, each.setting) == ("seller.jump_mean", "0.6"))
    fitted = cp.calibrate(changed(job, "seller", jump_mean=0.3)).job
    expected = cp.price(changed(fitted, "seller", jump_mean=0.6))
    assert varied.value == pytest.approx(expected.cva, abs=varied.error_estimate + expected.error_estimate)
    assert found.lowest.value < min(found.amount, varied.value) < max(found.amount, varied.value) < found.highest.value


def test_what_has_no_meaning_is_left_undefined(risky):
    found = cp.explain(replace(risky, seller=cp.Firm(distance=10.0, volatility=0.01, recovery=0.4)))
    assert found.ratio_to_independent is None
    assert set(found.exposure_given_default.values) == {None}
    with pytest.raises(cp.InputError, match="no CVA to explain"):
        cp.explain(replace(risky, seller=None))
