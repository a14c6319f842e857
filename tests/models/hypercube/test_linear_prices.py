"""Closed forms. The numbers were computed outside this package, by a spectral PDE or an ODE for the means."""

import datetime

import numpy as np
import pytest
from scipy.integrate import quad

import creditpde as cp
from creditpde.contracts.legs import curve_legs
from creditpde.contracts.schedules import resolve_schedule
from creditpde.models.hypercube import HypercubeName

TWO_FACTORS = {"gamma": 0.205, "mean_reversion": [0.546, 0.421], "long_run_mean": [0.624, 0.512], "initial": [0.1, 0.2]}
TRADE_DATE = datetime.date(2024, 5, 7)


def test_survival(make_job):
    found = cp.survival(make_job(initial=[0.6]), [0, 1, 5, 10])
    assert found.survival == pytest.approx([1, 0.8898241630976328, 0.6975310108532661, 0.5426901060512787], abs=1e-12)


@pytest.mark.parametrize(
    ("rate", "paid", "value"),
    [
        (0.0, "default", 0.81851860651196),
        (0.0252, "never", 0.6149536952600835),
        (0.0252, "maturity", 0.7216181558694165),
        (0.0252, "default", 0.7303567307352989),
    ],
)
def test_bonds(make_job, rate, paid, value):
    job = make_job(cp.Bond(maturity=5, recovery_paid=paid), rate=rate, initial=[0.6])
    assert cp.price(job).value == pytest.approx(value, abs=1e-12)


@pytest.mark.parametrize(
    ("rate", "start", "end", "spread", "annuity"),
    [
        (0.0, 0, 1, 0.07037923768739605, 0.939275620390229),
        (0.0, 1, 6, 0.0357638475938574, 3.8037163513920147),
        (0.0252, 0, 10, 0.03927932231569914, 6.3716768755900866),
        (0.0252, 1, 6, 0.03608401166890011, 3.484353462837774),
    ],
)
def test_spot_and_forward_swaps(make_job, rate, start, end, spread, annuity):
    priced = cp.price(make_job(cp.Cds(start=start, maturity=end, coupon_bp=100), rate=rate, initial=[0.6]))
    assert priced.par_spread_bp / 1e4 == pytest.approx(spread, abs=1e-12)
    assert priced.premium_leg * 100 == pytest.approx(annuity, abs=1e-11)


@pytest.mark.parametrize(
    ("gamma", "speeds", "levels", "spreads"),
    [
        (0.205, [0.546, 0.421], [0.624, 0.512], [0.013906079960027757, 0.03155799762181854]),
        (0.201, [1.263, 0.668, 0.385], [0.841, 0.699, 0.478], [0.016042867378868852, 0.030391381623449717]),
        (0.4, [1.316, 0.884, 0.668], [0.696, 0.548, 0.401], [0.028360787559190095, 0.03922662475461371]),
    ],
)
def test_bombardier_cascades(make_job, gamma, speeds, levels, spreads):
    initial = [0.1, 0.2, 0.3][: len(speeds)]
    model = {"gamma": gamma, "mean_reversion": speeds, "long_run_mean": levels, "initial": initial}
    for maturity, spread in zip((1, 10), spreads, strict=True):
        priced = cp.price(make_job(cp.Cds(maturity=maturity, coupon_bp=100), model=model, rate=0.0252))
        assert priced.par_spread_bp / 1e4 == pytest.approx(spread, abs=1e-12)


@pytest.mark.parametrize(
    ("gamma", "speeds", "levels"),
    [
        (0.056, [0.167, 0.165], [0.666, 0.662]),
        (0.064, [0.258, 0.229, 0.091], [0.753, 0.721, 0.298]),
        (0.130, [0.294, 0.280, 0.212], [0.558, 0.536, 0.387]),
    ],
)
def test_disneys_rounded_parameters_load_with_a_notice(make_job, gamma, speeds, levels):
    model = {"gamma": gamma, "mean_reversion": speeds, "long_run_mean": levels, "initial": [0.1] * len(speeds)}
    assert "rounding" in cp.survival(make_job(model=model), 5).notices[0]


def test_a_singular_drift_at_a_zero_rate(make_job):
    """With b = 0 the factor dies out, and Y falls to 1 − γx/κ."""
    priced = cp.price(make_job(cp.Cds(maturity=5, coupon_bp=100), b=[0.0]))

    def alive(time):
        return 1 + 0.25 * 0.2 / 1.05 * np.expm1(-1.05 * time)

    assert priced.protection_leg == pytest.approx(0.6 * (1 - alive(5)), abs=1e-13)
    assert priced.premium_leg == pytest.approx(0.01 * quad(alive, 0, 5)[0], abs=1e-13)


def test_a_constant_intensity_gives_the_isda_value(make_job):
    job = make_job(cp.Cds(maturity="5Y", coupon_bp=100), rate=0.03, date=TRADE_DATE)
    schedule = resolve_schedule(job.contract, job.market)
    legs = curve_legs(schedule, job.market.discount_curve, cp.SurvivalCurve.flat(0.05), 0.4)
    assert cp.price(job).value == pytest.approx(legs.value(0.01), abs=1e-12)


def test_an_index_of_unequal_names(make_job):
    """Powers of Y with a constant intensity have flat hazards, and a continuous premium has a plain formula."""
    names = [HypercubeName(recovery=0.4), HypercubeName(recovery=0.2, powers=[[3]])]
    index = cp.Index(names=2, maturity=5, coupon_bp=100, premium="continuous")
    priced = cp.price(make_job(index, name=names, b=[0.0], beta=[[-0.25]], initial=[1.0], rate=0.03))
    hazards = np.array([0.25, 0.75])
    annuities = -np.expm1(-5 * (hazards + 0.03)) / (hazards + 0.03)
    assert priced.par_spread_bp == pytest.approx(1e4 * (hazards * [0.6, 0.8]) @ annuities / annuities.sum(), abs=1e-7)


@pytest.mark.parametrize("method", ["pde", "monte-carlo"])
@pytest.mark.parametrize("model", [None, TWO_FACTORS | {"volatility": [0.5, 0.3]}])
@pytest.mark.parametrize(
    "contract",
    [
        cp.Cds(maturity="2Y", coupon_bp=100),
        cp.Cds(start=0.5, maturity=2, coupon_bp=500, premium="continuous", loss_paid="period-end"),
        cp.Bond(maturity=2, coupon_bp=400),
        cp.Bond(maturity=2, recovery_paid="maturity"),
    ],
)
def test_other_methods_agree_with_the_closed_form(make_job, price_by, contract, model, method):
    job = make_job(contract, model=model, rate=0.03, date=TRADE_DATE, solver={"paths": 4000})
    found = price_by(job, method)
    assert abs(found.value - price_by(job).value) <= found.error_estimate < (1e-5 if method == "pde" else 3e-3)


@pytest.mark.parametrize("method", ["pde", "monte-carlo"])
def test_survival_by_other_methods(make_job, method):
    found = cp.survival(
        make_job(initial=[0.6], solver={"paths": 4000} if method == "monte-carlo" else {}), [5, 0, 1], method
    )
    assert found.survival == pytest.approx([0.6975310108532661, 1, 0.8898241630976328], abs=found.error_estimate)


def test_a_simulation_repeats_with_its_seed(make_job):
    def simulate(seed):
        return cp.survival(make_job(solver={"paths": 200, "seed": seed}), 1, "monte-carlo").survival[0]

    assert simulate(1) == simulate(1) != simulate(2)
