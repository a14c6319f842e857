"""The transform and the two distributions. Tabled values are from ODEs for the generating function's coefficients."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import nbinom, poisson

import creditpde as cp
from creditpde.models.self_exciting.formulas import expected_count, waiting_exponents
from creditpde.report.figures.loss_surface import loss_surface, loss_surface_figure

COUNTS = {
    0: 0.0005411804372028048,
    5: 0.02120405577894766,
    10: 0.03968833484418088,
    20: 0.03135242823854604,
    50: 0.002868036520794651,
    100: 3.467066261079589e-05,
}


def test_count_distribution(model):
    law = cp.count_distribution(cp.Job(model), 5.0, 100)
    assert law.probabilities[0, list(COUNTS)] == pytest.approx(list(COUNTS.values()), abs=1e-12)
    assert 1 - law.probabilities.sum() == pytest.approx(0.000374641167528722, abs=1e-10)
    assert expected_count(model, 5.0) == pytest.approx(20.284617484587205, abs=1e-10)
    assert model.laplace_transform(5.0, count=0.1) == pytest.approx(0.221977, abs=1e-6)


def test_loss_distribution_has_the_expected_loss_and_the_transform(model):
    law = cp.loss_distribution(cp.Job(model), 5.0, 240)
    assert law.exact
    assert law.probabilities[0] @ law.levels == pytest.approx(12.170770490752323, abs=1e-8)
    argument = 0.2 + 3j
    assert law.probabilities[0] @ np.exp(-argument * law.levels) == pytest.approx(
        model.laplace_transform(5, loss=argument), abs=1e-11
    )


def test_feedback_alone_is_a_birth_process(model):
    birth = model.replace(initial=1.5, mean_reversion=0, volatility=0, feedback=0.8, losses=[0.5])
    expected = nbinom.pmf(np.arange(41), 1.5 / 0.4, np.exp(-0.4 * np.array([[0.5], [3.0]])))
    law = cp.count_distribution(cp.Job(birth), [0.5, 3.0], 40)
    assert np.abs(law.probabilities - expected).max() <= law.error_estimate < 1e-9


@pytest.mark.parametrize(
    ("kappa", "sigma"), [(2.0, 0.6), (0.0, 0.0), (0.0, 3.0), (1e-9, 1e-9), (30.0, 1e-3), (0.1, 15.0)]
)
def test_waiting_exponents_solve_their_equations(model, kappa, sigma):
    times = np.array([1e-4, 0.3, 7.0])
    solved = solve_ivp(
        lambda t, y: [y[1], 1 - kappa * y[1] - sigma**2 * y[1] ** 2 / 2],
        (0, 7),
        [0, 0],
        "DOP853",
        times,
        rtol=1e-13,
        atol=1e-22,
    )
    found = waiting_exponents(model.replace(mean_reversion=kappa, volatility=sigma), times)
    np.testing.assert_allclose(found[:2], solved.y, rtol=1e-9)


@pytest.mark.parametrize("changes", [{}, {"volatility": 0.0, "feedback": 0.0}, {"volatility": 4.0}], ids=str)
def test_forward_pide_agrees_with_the_inversion(model, changes):
    job = cp.Job(model.replace(**changes), solver=cp.Solver(tolerance=1e-4))
    for distribution, top in ((cp.count_distribution, 12), (cp.loss_distribution, 3.0)):
        grid, exact = (distribution(job, [0.5, 1.5], top, method) for method in ("pde", "fourier"))
        assert np.abs(grid.probabilities - exact.probabilities).max() <= grid.error_estimate <= 1e-4


def test_forward_pide_is_second_order(model):
    exact = cp.loss_distribution(cp.Job(model), 1.0, 3.0).probabilities
    errors = [
        np.abs(
            cp.loss_distribution(cp.Job(model, solver=cp.Solver(level=k)), 1.0, 3.0, "pde").probabilities - exact
        ).max()
        for k in (4, 8)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.15)


def test_a_coarse_step_keeps_the_mean(model):
    poissonian = model.replace(initial=2.0, long_run_mean=2.0, volatility=0, feedback=0)
    law = cp.loss_distribution(cp.Job(poissonian), 1.0, 30, step=0.7)
    assert not law.exact
    assert law.probabilities[0] @ law.levels == pytest.approx(1.2, abs=1e-9)
    assert cp.count_distribution(cp.Job(poissonian), 1.0, 9).probabilities[0] == pytest.approx(
        poisson.pmf(range(10), 2), abs=1e-12
    )


def test_loss_surface_is_a_density_with_the_expected_loss(model):
    job = cp.Job(model, contract=cp.Index(names=100, maturity=5, coupon_bp=0))
    times, losses, density = loss_surface(job)
    masses = density[10] * (losses[1] - losses[0])
    assert (masses.sum(), masses @ losses) == pytest.approx((1, 0.6 * expected_count(model, times[10])), rel=1e-3)
    assert "3d" in [axes.name for axes in loss_surface_figure(job).axes]
