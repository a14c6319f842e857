"""The Riccati integrator, simulated payoffs, bonds and least squares, each against a formula."""

import numpy as np
import pytest

import creditpde as cp
from creditpde.calibration.least_squares import Parameter, Target, fit_least_squares
from creditpde.contracts.claims import bond_claim, swap_claims
from creditpde.contracts.schedules import bond_schedule, resolve_schedule
from creditpde.methods.curves import CumulativeCurves, Densities, DensityCurves, FlatHazardCurves, Totals
from creditpde.methods.simulation.payoffs import payoffs
from creditpde.transforms.riccati import RiccatiSolution

HAZARD, RECOVERY = 0.2, 0.4
DISCOUNT = cp.DiscountCurve(np.array([1.0, 2.5, 9.0]), np.array([0.01, 0.0, 0.06]))
# Evenly spaced quantiles of the default time stand in for a sample.
DEFAULT_TIMES = -np.log((np.arange(20_000) + 0.5) / 20_000) / HAZARD


def flat_curves(discount):
    """The flat hazard's law in each of the three forms."""

    def densities(times, _):
        return Densities(*np.exp(-HAZARD * times) * np.array([[1], [HAZARD], [HAZARD * (1 - RECOVERY)]]))

    def totals(times):
        return Totals(*-np.expm1(-HAZARD * times) * np.array([[1], [1 - RECOVERY]]))

    flat = FlatHazardCurves(cp.SurvivalCurve.flat(HAZARD), RECOVERY, discount)
    return DensityCurves(densities, discount), CumulativeCurves(totals, discount), flat


def test_a_complex_batch_follows_the_hyperbolic_tangent_within_its_estimate():
    roots = np.array([[1.0, 30.0], [2 + 1j, 0.1j]])
    solution = RiccatiSolution(lambda _, y: roots**2 - y**2, np.zeros((2, 2), complex), 5.0)
    times = np.linspace(0, 5, 23)
    error = np.abs(solution(times) - roots[..., None] * np.tanh(roots[..., None] * times))
    assert np.all(error <= solution.error[..., None])
    assert error.max() < 1e-8


def test_a_zero_horizon_gives_the_initial_values():
    assert RiccatiSolution(lambda _, y: -y, np.array([2.0]), 0.0)(0.0) == pytest.approx([2.0])


def test_an_explosion_is_reported():
    with pytest.raises(cp.NumericalError, match="explode"):
        RiccatiSolution(lambda _, y: 1 + y**2, np.zeros(1), 2.0, tolerance=1e-6)


@pytest.mark.parametrize("deflated", [False, True])
@pytest.mark.parametrize(
    "terms", [{}, {"premium": "continuous", "start": 0.7}, {"loss_paid": "period-end", "accrual": False, "start": 1.0}]
)
def test_swap_payoffs_average_to_the_legs(terms, deflated):
    swap = cp.Cds(maturity=4.1, coupon_bp=300, **terms)
    schedule = resolve_schedule(swap, cp.Market())
    rates = (cp.DiscountCurve.flat(0.0), DISCOUNT) if deflated else (DISCOUNT, None)
    means = [payoffs(leg, rates[0], DEFAULT_TIMES, 1 - RECOVERY, rates[1]).mean() for leg in swap_claims(schedule)]
    by_density, *others = (
        (legs.protection, legs.annuity) for legs in (c.legs(schedule) for c in flat_curves(DISCOUNT))
    )
    assert means == pytest.approx(by_density, abs=5e-5)
    assert others == [pytest.approx(by_density, abs=1e-12)] * 2


@pytest.mark.parametrize(
    ("paid", "recovered"),
    [("never", 0), ("maturity", np.exp(-0.1) * (1 - np.exp(-0.4))), ("default", 0.8 * (1 - np.exp(-0.5)))],
)
def test_a_bond_on_a_flat_hazard(paid, recovered):
    bond, discount = cp.Bond(maturity=2.0, coupon_bp=400, recovery_paid=paid), cp.DiscountCurve.flat(0.05)
    schedule = bond_schedule(bond, cp.Market())
    exact = np.exp(-0.5) + 0.01 * np.exp(-0.25 * np.arange(1, 9) / 4).sum() + RECOVERY * recovered
    claim = bond_claim(bond, schedule)
    for curves in flat_curves(discount):
        assert curves.values([claim])[0].value == pytest.approx(exact, abs=1e-12)
    assert payoffs(claim, discount, DEFAULT_TIMES, 1 - RECOVERY).mean() == pytest.approx(exact, abs=5e-5)


def test_least_squares_recovers_parameters_and_reports_progress():
    times, seen = np.arange(1.0, 5), []
    targets = [Target("made up", f"{time}Y", "bp", 80 * np.exp(-0.3 * time)) for time in times]
    fit = fit_least_squares(
        lambda values: values["level"] * np.exp(-values["decay"] * times),
        {"level": Parameter(10.0), "decay": Parameter(1.0, upper=5.0)},
        targets,
        progress=lambda calls, error: seen.append(error),
    )
    assert fit.parameters == pytest.approx({"level": 80, "decay": 0.3})
    assert fit.average_error < 1e-8 < seen[0]
    assert fit.quotes[1].model == pytest.approx(targets[1].market)
