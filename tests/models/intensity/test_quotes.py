"""The exact fit to quote curves."""

from dataclasses import replace

import numpy as np
import pytest

import creditpde as cp
from creditpde.io.model_file import load_model, save_model
from creditpde.models.intensity import Factor
from creditpde.models.intensity.dynamics import IntensityDynamics

CURVES = [
    {"1Y": 3, "5Y": 4},
    {"1Y": 16, "3Y": 29, "5Y": 45, "7Y": 50, "10Y": 58},
    {"1Y": 1437, "3Y": 902, "5Y": 710, "7Y": 636, "10Y": 588},
    {"6M": 1214, "1Y": 1769, "2Y": 2471, "3Y": 2816},
    {"1Y": 0, "5Y": 100},
]


def lowest_shift(job):
    return IntensityDynamics(job, 30.0).system.shifts(np.linspace(0, 30, 3001)).rates.min()


def test_the_risk_free_value_is_the_isda_one(quoted):
    """The value is from ISDA legs that were confirmed against QuantLib."""
    found = cp.price(quoted)
    assert found.risk_free_value == pytest.approx(82168.13897148831, abs=0.01)
    assert found.cva > cp.price(replace(quoted, model=cp.Intensity())).cva > 0
    assert len(found.assumptions) == 2


@pytest.mark.parametrize("curve", CURVES)
def test_every_shape_of_curve_is_repriced_with_no_negative_intensity(quoted, curve):
    job = replace(quoted, reference=cp.IntensityName(quotes_bp=curve, recovery=0.4), seller=None)
    assert [quote.model for quote in cp.calibrate(job).quotes] == pytest.approx(list(curve.values()), abs=1e-6)
    assert lowest_shift(job) >= -1e-12


def test_the_grid_reprices_the_quotes_from_the_fitted_dynamics(quoted):
    found = cp.price(replace(quoted, seller=None), "pde")
    assert abs(found.value - 82168.13897148831) <= found.error_estimate


def test_the_factor_carries_most_of_the_hazard(quoted):
    shifts = IntensityDynamics(quoted, 5.0).system.shifts(np.array([5.0])).integrals
    assert np.all(shifts < -0.15 * np.log(cp.survival(replace(quoted, model=cp.Intensity()), 5.0).marginals))


@pytest.mark.parametrize(("level", "scaled"), [(0.005, False), (0.05, True)])
def test_loadings_too_large_for_the_quotes_are_scaled_aloud(quoted, level, scaled):
    model = cp.Intensity(factors=[Factor(initial=level, mean_reversion=0.5, long_run_mean=level, volatility=0.2)])
    job = replace(quoted, model=model, reference=quoted.reference.replace(loadings=[1.0]), seller=None)
    found = cp.price(job)
    assert any("negative intensity" in notice for notice in found.notices) == scaled
    assert found.par_spread_bp == pytest.approx(121.347, abs=1e-6)
    assert lowest_shift(job) >= 0


def test_a_saved_fit_gives_the_same_answer(quoted, tmp_path):
    job = replace(quoted, model=cp.Intensity(common_jump_share=0.3))
    save_model(cp.calibrate(job).job, tmp_path / "fitted.json")
    again = cp.survival(load_model(tmp_path / "fitted.json"), 5.0)
    assert again.survival == pytest.approx(cp.survival(job, 5.0).survival, abs=1e-11)
    assert not again.notices
