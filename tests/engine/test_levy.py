"""Jumps of infinite activity, correlated jump sizes and peaked densities, against characteristic functions."""

import numpy as np
import pytest
from scipy.stats import norm

from creditpde import pde, transforms
from creditpde.grids import Grid

LAWS = {
    "variance gamma": pde.VarianceGamma(0.25, 0.2, -0.1),
    "0.5": pde.CGMY(1, 5, 8, 0.5),
    "1.5": pde.CGMY(0.1, 5, 8, 1.5),
}


def wave_axis(frequency, symbol, cells=12, **terms):
    """The solution is the real part of exp(i frequency · state + symbol (1 − t)), and the ends are given it."""

    def exact(t, *state):
        return np.exp(1j * sum(k * x for k, x in zip(frequency, state, strict=True)) + symbol * (1 - t)).real

    edge = pde.Dirichlet(exact, truncates=True)
    return pde.Axis(Grid.stretched(-1, 1, 0.1, 1.0, cells), lower=edge, upper=edge, **terms), exact


@pytest.mark.parametrize("index", [-0.5, 0, 1e-9, 0.5, 1, 1.5, 1.9])
def test_the_exponents_closed_form_is_its_integral(index):
    law, theta = pde.CGMY(0.7, 4, 6, index), np.array([1, -2, 3j, 0.5 + 2j])
    assert law.exponent(theta) == pytest.approx(pde.LevyDensity(law.density, law.support).exponent(theta), rel=1e-6)


def test_variance_gamma_has_madan_carr_and_changs_exponent():
    sigma, nu, theta, z = 0.25, 0.2, -0.1, np.array([1, 4j])
    expected = -np.log(1 - theta * nu * z - sigma**2 * nu * z**2 / 2) / nu - theta * z
    assert pde.VarianceGamma(sigma, nu, theta).exponent(z) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("name", LAWS)
def test_second_order_with_no_diffusion(name):
    x, exact = wave_axis([2.0], 0.6j + 0.8 * LAWS[name].exponent(2j), drift=0.3)
    problem = pde.Problem(
        x, maturity=1.0, terminal=lambda x: exact(1.0, x), jumps=[pde.Jump(lambda t, x: 0.8, LAWS[name])]
    )
    study = pde.converge(problem, [-0.3, 0.4], exact=lambda x: exact(0.0, x), levels=(6, 12))
    assert study.observed_order == pytest.approx(2, abs=0.25)


def test_a_density_on_each_of_two_axes():
    first, second = LAWS["0.5"], LAWS["1.5"]
    x, exact = wave_axis([2.0, -1.0], first.exponent(2j) + second.exponent(-1j) - 0.25 + 0.08, 8, diffusion=0.05)
    jumps = [pde.Jump(1.0, first), pde.Jump(1.0, y=second)]
    problem = pde.Problem(x, x, maturity=1.0, terminal=lambda *at: exact(1.0, *at), cross=0.04, jumps=jumps, steps=8)
    study = pde.converge(problem, (0.2, -0.3), exact=lambda *at: exact(0.0, *at), levels=(5, 8))
    assert study.observed_order == pytest.approx(2, abs=0.2)
    mesh = {"nodes": 10, "steps": 5}
    assert pde.solve_forward(problem, (0.2, 0.3), **mesh).value == pytest.approx(
        pde.solve(problem, (0.2, 0.3), **mesh).value
    )


@pytest.mark.parametrize(
    ("name", "drift"), [("variance gamma", 0.1), ("variance gamma", -0.1), ("0.5", 0.05), ("1.5", 0.0)]
)
def test_survival_against_wiener_hopf(name, drift):
    x = pde.Axis(Grid.stretched(0, 4, 0, 0.2), drift=drift, lower=pde.Dirichlet(), upper=pde.Neumann())
    problem = pde.Problem(x, maturity=1.0, terminal=1.0, jumps=[pde.Jump(1.0, LAWS[name])])
    exact = transforms.wiener_hopf_survival(lambda z: drift * z + LAWS[name].exponent(z), 0.35, 1.0).values
    solution = pde.solve(problem, 0.35, tolerance=5e-4)
    assert abs(solution.value - exact) <= solution.error_estimate
    forward = pde.solve_forward(problem, 0.35, level=2)
    assert forward.survival[0] == pytest.approx(solution.levels[1].value, abs=1e-10)
    assert forward.flux.total().sum() == pytest.approx(1 - forward.survival[0], abs=1e-10)


@pytest.mark.parametrize("correlation", [-0.5, 0.3])
def test_common_normal_jumps_with_correlated_sizes(correlation):
    means, deviations, k = np.array([-0.1, 0.05]), np.array([0.2, 0.3]), np.array([2.0, 1.5])
    variance = (k * deviations) @ np.array([[1, correlation], [correlation, 1]]) @ (k * deviations)
    x, exact = wave_axis(k, 0.7 * np.expm1(1j * k @ means - variance / 2) - 0.05 * k @ k, 7, diffusion=0.05)
    jump = pde.Jump(0.7, *map(pde.Normal, means, deviations), correlation=correlation)
    problem = pde.Problem(x, x, maturity=1.0, terminal=lambda *at: exact(1.0, *at), jumps=[jump], steps=4)
    study = pde.converge(problem, (0.2, -0.3), exact=lambda *at: exact(0.0, *at), levels=(4, 6))
    assert study.observed_order == pytest.approx(2, abs=0.2)


def test_correlated_sizes_pass_two_barriers_with_the_normal_orthant_probability():
    x = pde.Axis(Grid.uniform(0, 1), lower=pde.Dirichlet(), upper=pde.Neumann())
    jump = pde.Jump(1e-6, pde.Normal(-0.25, 0.2), pde.Normal(-0.5, 0.3), correlation=0.6)
    flux = pde.solve_forward(pde.Problem(x, x, maturity=1.0, jumps=[jump]), (0.25, 0.5), steps=2).flux
    assert 1e6 * flux.jumping_both("x.lower", "y.lower").sum() == pytest.approx(
        0.25 + np.arcsin(0.6) / (2 * np.pi), abs=1e-6
    )


PEAKED = {
    "narrow normal": (lambda z: norm.pdf(z, 0.123, 1e-4), np.exp(0.246j - 2e-8)),
    "cusp": (lambda z: 500 * np.exp(-1000 * np.abs(z - 0.3)), np.exp(0.6j) / (1 + 4e-6)),
    "spike on a bell": (
        lambda z: (norm.pdf(z, 0.123, 1e-6) + norm.pdf(z, 0, 0.1)) / 2,
        (np.exp(0.246j) + np.exp(-0.02)) / 2,
    ),
    "undeclared steps": (lambda z: 2.0 * (np.abs(z - 0.1) < 0.25), np.exp(0.2j) * np.sin(0.5) / 0.5),
}


@pytest.mark.parametrize("name", PEAKED)
def test_a_peaked_density_needs_no_kinks(name):
    density, characteristic = PEAKED[name]
    x, exact = wave_axis([2.0], characteristic - 1 - 0.4, diffusion=0.1)
    problem = pde.Problem(
        x, maturity=1.0, terminal=lambda x: exact(1.0, x), jumps=[pde.Jump(1.0, pde.Density(density, (-1, 1)))]
    )
    solution = pde.solve(problem, 0.2, tolerance=1e-5)
    assert abs(solution.value - exact(0.0, 0.2)) <= solution.error_estimate <= 1e-5
