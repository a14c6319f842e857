"""Values with no other source named are from Laplace inversion in multiple precision."""

import numpy as np
import pytest

import creditpde as cp


@pytest.mark.parametrize(
    ("parameters", "times", "expected"),
    [
        ((1.0, 0.2, 0.02, 0.25), [0, 0.01, 5, 20], [1, 0.9999961658861057, 0.950877492269992, 0.5763179419666185]),
        ((0.05, 0.3, 0.5, 0.1), [0.02, 1, 10], [0.7562837267195927, 0.11336800072343622, 0.022091587487482744]),
    ],
)
def test_survival(firm, job, parameters, times, expected):
    found = cp.survival(job(firm(*parameters), tolerance=1e-9), times)
    assert found.method == "laplace"
    np.testing.assert_allclose(found.survival, expected, atol=1e-12, rtol=0)


@pytest.mark.parametrize(
    ("overshoot", "value", "spread"),
    [(True, 0.0402508715181808, 191.70717653625618), (False, 0.03604198597909755, 182.11769450530792)],
)
def test_cds(firm, job, overshoot, value, spread):
    found = cp.price(job(firm(overshoot=overshoot), tolerance=1e-9), "laplace")
    assert abs(found.value - value) <= found.error_estimate
    assert found.par_spread_bp == pytest.approx(spread, abs=1e-7)


@pytest.mark.parametrize(("distance", "volatility"), [(0.001, 2.0), (0.01, 0.8), (0.6, 0.2), (3.0, 0.02)])
@pytest.mark.parametrize("terms", [{}, {"start": 1.0, "accrual": False}, {"loss_paid": "period-end", "upfront": 0.02}])
def test_without_jumps_the_legs_are_black_and_coxs(firm, job, distance, volatility, terms):
    contract = cp.Cds(maturity="10Y", coupon_bp=500, **terms)
    trade = job(firm(distance, volatility, 0), contract=contract, date="2020-03-25", tolerance=1e-8)
    laplace, green = cp.price(trade, "laplace"), cp.price(trade, "green")
    assert abs(laplace.value - green.value) <= laplace.error_estimate + green.error_estimate


def test_a_narrow_peak_of_defaults_is_not_stepped_over(firm, job):
    """With no discounting or coupon the value is the loss times the default probability."""
    drifting = firm(0.5, 0.002, 0, up_jump_intensity=0.3, up_jump_mean=0.5)
    trade = cp.Job(cp.Structural(), drifting, cp.Cds(maturity=30, coupon_bp=0, premium="continuous"), cp.Market(rate=0))
    found = cp.price(trade, "laplace")
    assert found.value == pytest.approx(0.6 * found.reference_default_probability, abs=1e-8)


def test_independent_names_multiply_and_others_are_refused(firm, job):
    names = [firm(), firm(0.3), firm(0.9, 0.3)]
    found = cp.survival(job(names), [1, 5], "laplace")
    np.testing.assert_allclose(found.survival, np.prod([cp.survival(job(name), [1, 5]).survival for name in names], 0))
    with pytest.raises(cp.InputError, match=r"independent.*monte-carlo"):
        cp.survival(job(names, share=0.5), [1], "laplace")
    with pytest.raises(cp.InputError, match=r"constant parameters.*pde"):
        cp.survival(job(firm(breaks=[1], barrier=[0.1])), [1], "laplace")
