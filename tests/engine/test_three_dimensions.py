"""Three axes: orders on a manufactured solution, duality and fluxes, stability, and three firms against images."""

from dataclasses import replace

import numpy as np
import pytest

from creditpde import pde
from creditpde.grids import Grid
from creditpde.pde import threads

DOWN, KOU = pde.Exponential(-0.3), pde.DoubleExponential(0.4, 0.2, 0.3)
CROSS = {"xy": 0.1, "xz": -0.08, "yz": 0.05}
JUMPS = [pde.Jump(0.3, DOWN), pde.Jump(0.2, z=KOU), pde.Jump(0.3, y=DOWN, z=KOU), pde.Jump(0.4, DOWN, DOWN, KOU)]
START, MESH = (0.3, 0.52, 0.6), {"nodes": [9, 10, 11], "steps": 6}


def cases(cube):
    varying = cube.axis(diffusion=lambda t, x, y, z: 0.1 + 0.05 * x * z, upper=pde.Neumann(cube.slope(1)))
    uneven = [pde.Jump(lambda t, x, y, z: 0.3 + x * z, pde.Normal(0.1, 0.2), z=pde.Discrete([-0.3]))]
    crosses = {"xy": lambda t, x, y, z: 0.1 * (x - z), "yz": lambda t, x, y, z: 0.1 * y * z}
    return {
        "constant": cube.problem(cross=CROSS, jumps=JUMPS),
        "aligned": cube.problem(cross=dict.fromkeys(CROSS, 0.15)),
        "varying": cube.problem(y=varying, cross=crosses, killing=lambda t, x, y, z: x * y + z, jumps=uneven),
    }


@pytest.mark.parametrize("case", ["constant", "aligned", "varying"])
def test_second_order(case, cube, fitted_order):
    problem, cells = cases(cube)[case], (16, 24) if case == "varying" else (24, 36)
    # The data are smooth, and damping would add a third-order term that hides the order on grids this small.
    scheme = pde.ModifiedCraigSneyd(6 / 13, damped=False)
    errors = [cube.error(problem, nodes=n + 1, steps=n, scheme=scheme, graded=False) for n in cells]
    assert fitted_order(cells, errors) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("case", ["constant", "aligned", "varying"])
@pytest.mark.parametrize("options", [{}, {"space_order": 4}, {"scheme": "crank-nicolson"}], ids=str)
def test_duality_and_the_balance_of_mass(case, options, cube):
    problem = replace(cases(cube)[case], killing=0.0)
    forward = pde.solve_forward(problem, START, **MESH | options)
    assert forward.value == pytest.approx(pde.solve(problem, START, **MESH | options).value, abs=1e-12)
    assert forward.survival[0] + forward.flux.total().sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("case", ["constant", "varying"])
def test_the_matrix_is_the_operator(case, cube):
    system = pde.discretise(cases(cube)[case], 8, 0.3)
    values, matrix = np.random.default_rng(1).normal(size=8**3), system.to_sparse()
    assert system.to_linear_operator() @ values == pytest.approx(matrix @ values, abs=1e-10)
    assert system.to_linear_operator().T @ values == pytest.approx(matrix.T @ values, abs=1e-10)


def test_a_common_jump_splits_by_the_barriers_that_it_passes():
    """Nothing moves but by one jump, so each part is a product of exponential tails."""
    x = pde.Axis(Grid.uniform(0, 1), lower=pde.Dirichlet(), upper=pde.Neumann())
    problem = pde.Problem(x, x, x, maturity=1.0, jumps=[pde.Jump(1e-6, DOWN, DOWN, DOWN)])
    flux = pde.solve_forward(problem, (0.25, 0.5, 0.125), nodes=33, steps=4).flux
    a, b, c = np.exp(-np.array([0.25, 0.5, 0.125]) / 0.3)
    found = [
        flux.jumping("y.lower"),
        flux.jumping_from("y.lower"),
        flux.jumping_both("x.lower", "z.lower"),
        flux.jumping_past({"x.lower": None, "y.lower": lambda depth: depth, "z.lower": None}),
    ]
    assert [masses.shape[1:] for masses in found] == [(33, 33), (33, 33), (33,), ()]
    expected = [b * (1 - a) * (1 - c), b, a * c * (1 - b), 0.3 * a * b * c]
    assert [1e6 * masses.sum() for masses in found] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("signs", [(1, 1, 1), (1, -1, -1)])
@pytest.mark.parametrize("scheme", [None, "douglas", "craig-sneyd", "hundsdorfer-verwer"])
def test_high_correlations_are_stable_on_long_steps(signs, scheme):
    x, noise = (
        pde.Axis(Grid.uniform(0, 1), diffusion=0.5, lower=pde.Dirichlet(), upper=pde.Dirichlet()),
        np.random.default_rng(0),
    )
    cross = dict(zip(CROSS, 0.97 * np.array(signs), strict=True))
    problem = pde.Problem(x, x, x, maturity=0.4, cross=cross, terminal=lambda *_: noise.normal(size=(17, 17, 17)))
    assert np.abs(pde.solve(problem, nodes=17, steps=100, scheme=scheme).values).max() < 0.05


def test_threads_change_nothing(cube, monkeypatch):
    problem = cases(cube)["constant"]
    alone = pde.solve(problem, **MESH).values
    monkeypatch.setattr(threads, "FEWEST_NODES", 100)
    assert pde.solve(problem, **MESH).values == pytest.approx(alone, abs=1e-14)


def test_reading_and_drawing(cube):
    solution = pde.solve(cases(cube)["constant"], nodes=25, steps=24)
    assert solution.derivative(*START, t=0.5, dz=1) == pytest.approx(cube.slope(2)(0.5, *START), abs=2e-3)
    assert solution.plot().axes[0].get_title().startswith("z = ")
