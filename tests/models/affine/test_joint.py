"""Literal values come from the unlimited Riccati equations (2.3), with exp(−60 N) for the indicators, by LSODA."""

import numpy as np
import pytest

import creditpde as cp
from creditpde.grids.quadrature import gauss_rule
from creditpde.models.affine import Affine, AffineName

PAIR = [AffineName(name="A", recovery=0.4), AffineName(name="B", recovery=0.4)]


def example_4(cross):
    model = Affine(
        initial=[0.0105, 0.07, 0.07],
        alpha=[1.736e-5, 3.2648, 3.2648],
        b=[0.01167, 1.6328e-5, 1.6328e-5],
        beta=[[-0.15492, 0, 0, 0, 0], [0.23006, -1.472, 0, 0, 0], [0.23006, 0, -1.472, 0, 0]],
        defaults=[
            {"names": ["A"], "loadings": [0.26365, 0.10613, cross, 0, 0]},
            {"names": ["B"], "loadings": [0.26365, cross, 0.10613, 0, 0]},
        ],
    )
    return cp.Job(model, PAIR, solver=cp.Solver(tolerance=1e-10))


def test_infectious_default_against_its_formula(shocks):
    law = cp.joint_law(cp.Job(shocks(2, [(["A"], 0.3), (["B"], 0.0, 0.7, 0.0)]), PAIR))
    first, second = np.array([1.0, 2, 3, 0]), np.array([3.0, 2, 1, 5])
    decay = np.exp(-0.7 * np.maximum(second - first, 0))
    survival = np.exp(0.3 / 0.7 * (1 - decay) - 0.3 * np.maximum(first, second))
    density = (0.3 * 0.7 * decay + 0.3**2 * decay * (1 - decay)) * survival * (first <= second)
    assert law.survival(first, second).values == pytest.approx(survival, abs=1e-11)
    assert law.density(first, second).values == pytest.approx(density, abs=1e-11)


def test_simultaneous_default_puts_all_mass_on_the_diagonal(shocks):
    law = cp.joint_law(cp.Job(shocks(2, [(["A", "B"], 1.0)]), PAIR))
    assert law.distribution([1, 2], [2, 0.5]).values == pytest.approx(1 - np.exp([-1, -0.5]), abs=1e-11)
    assert law.density(1, 2).values == 0
    assert law.simultaneous_density(2).values == pytest.approx(np.exp(-2), abs=1e-11)


@pytest.mark.parametrize(
    ("cross", "survival", "correlation", "distribution"),
    [
        (0.0, 0.9549456886573968, [1.2433297202398e-6, 8.170717889469e-5], [3.5102816844601e-4, 1.709870700086e-3]),
        (0.01, 0.9543171536695083, [9.027848132366775e-3, 3.3413471194159e-3], [4.767983207952e-4, 1.9412917096e-3]),
    ],
)
def test_two_aaa_firms(cross, survival, correlation, distribution):
    found = cp.survival(example_4(cross), [1, 10, 5])
    assert found.marginals[:, 2] == pytest.approx(survival, abs=1e-11)
    assert found.default_correlation[:2] == pytest.approx(correlation, abs=1e-10)
    assert cp.joint_law(example_4(cross)).distribution([1, 10], [5, 2]).values == pytest.approx(distribution, abs=1e-12)


def test_the_densities_integrate_to_the_distribution(three_firms):
    law = cp.joint_law(three_firms, ["A", "buyer"])
    assert law.distribution(2, 5).values == pytest.approx(0.15105559938230317, abs=1e-11)
    points, weights = (array.ravel() for array in gauss_rule(np.array([0.0, 1.0]), 10))
    early = 2 * points[:, None]
    before, after = law.density(early, early * points), law.density(early, early + (5 - early) * points)
    inner = (before.values * early + after.values * (5 - early)) @ weights + law.simultaneous_density(2 * points).values
    assert 2 * weights @ inner == pytest.approx(0.15105559938230317, abs=1e-9)


def test_three_names_in_the_jobs_order(shocks):
    model = shocks(3, [(["reference"], 0.1), (["buyer"], 0.2), (["seller"], 0.3)])
    job = cp.Job(model, PAIR[0], seller=PAIR[1], buyer=AffineName(recovery=0.4))
    rates, times = np.array([0.1, 0.3, 0.2]), np.array([4.0, 1.0, 2.0])
    assert cp.joint_law(job).distribution(*times).values == pytest.approx(np.prod(-np.expm1(-rates * times)))
    assert cp.survival(job, 1).marginals[:, 0] == pytest.approx(np.exp(-rates))


@pytest.mark.parametrize("times", [(1,), (1, -1), (1, np.nan), ([1, 2], [1, 2, 3]), (1, "soon")])
def test_bad_times_are_refused(times):
    with pytest.raises(cp.InputError, match="times"):
        cp.joint_law(example_4(0.0)).survival(*times)
