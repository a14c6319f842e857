"""Orders of convergence, fitted on manufactured solutions."""

import numpy as np
import pytest

from creditpde import pde
from creditpde.grids import Grid

KOU = pde.DoubleExponential(0.4, 0.2, 0.3)
LAWS = {
    "exponential": pde.Exponential(-0.3),
    "kou": KOU,
    "hyper": pde.HyperExponential([-0.4, -0.1, 0.2], [0.2, 0.5, 0.3]),
    "normal": pde.Normal(-0.1, 0.2),
    "triangle": pde.Density(lambda z: (1 - np.abs(z) / 0.3) / 0.3, (-0.3, 0.3), kinks=[0]),
    "discrete": pde.Discrete([-0.37, 0.21], [0.7, 0.3]),
}


def plane_problem(plane, cross=0.1):
    down, other = pde.Exponential(-0.3), pde.Exponential(-0.2)
    jumps = [pde.Jump(0.5, x=down), pde.Jump(0.4, y=other), pde.Jump(lambda t, x, y: 0.3 + 0.2 * t, down, other)]
    return plane.problem(cross=cross, jumps=jumps)


def time_order(made, problem, scheme, nodes, fitted_order):
    """On one grid, so that the differences between step counts hold the time error alone."""
    unsplit = made.dimensions == 2 and isinstance(pde.SCHEMES[scheme], pde.Theta | pde.TrBdf2)
    steps = np.array([40, 80, 160] if unsplit else [128, 256, 512])
    values = [
        pde.solve(problem, made.points, scheme=scheme, nodes=nodes, steps=int(n), graded=False).value for n in steps
    ]
    return fitted_order(steps[:-1], np.abs(np.diff(values, axis=0)).max(axis=1))


@pytest.mark.parametrize("name", pde.SCHEMES)
def test_each_scheme_has_its_order_in_time_in_1d(name, line, fitted_order):
    problem = line.problem(line.axis(drift=lambda t, x: 0.2 * np.cos(2 * t) * x), jumps=[pde.Jump(3.0, KOU)])
    assert time_order(line, problem, name, 33, fitted_order) == pytest.approx(pde.SCHEMES[name].order, abs=0.15)


@pytest.mark.parametrize("name", pde.SCHEMES)
def test_each_scheme_has_its_order_in_time_in_2d(name, plane, fitted_order):
    order = time_order(plane, plane_problem(plane), name, 9, fitted_order)
    assert order == pytest.approx(pde.SCHEMES[name].order, abs=0.15)


def joint_order(made, problem, fitted_order, cells=(16, 32, 64), space_order=2, **options):
    errors = [
        made.error(
            problem, nodes=n + 1, steps=n if space_order == 2 else n * n // 3, space_order=space_order, **options
        )
        for n in cells
    ]
    return fitted_order(cells, errors)


@pytest.mark.parametrize("law", LAWS)
def test_second_order_with_each_law(law, line, fitted_order):
    problem = line.problem(jumps=[pde.Jump(lambda t, x: 0.5 + x, LAWS[law])])
    assert joint_order(line, problem, fitted_order, (32, 64, 128, 256)) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("law", ["kou", "normal"])
def test_fourth_order_with_jumps(law, line, fitted_order):
    problem = line.problem(jumps=[pde.Jump(1.0, LAWS[law])])
    assert joint_order(line, problem, fitted_order, (24, 34, 48), 4) == pytest.approx(4, abs=0.15)


@pytest.mark.parametrize("cross", [0.1, -0.1, lambda t, x, y: 0.2 * (x - y) * 0.8])
def test_second_order_in_2d(cross, plane, fitted_order):
    assert joint_order(plane, plane_problem(plane, cross), fitted_order, (32, 64, 128)) == pytest.approx(2, abs=0.15)


def test_second_order_in_2d_when_everything_varies(plane, fitted_order):
    x = plane.axis(diffusion=lambda t, x, y: 0.1 + 0.05 * x * y, drift=lambda t, x, y: 0.2 * y - 0.1 * t)
    jumps = [pde.Jump(lambda t, x, y: 0.3 + x * y, KOU, LAWS["normal"])]
    problem = plane.problem(x, cross=lambda t, x, y: 0.1 * x, killing=lambda t, x, y: x * y, jumps=jumps)
    assert joint_order(plane, problem, fitted_order) == pytest.approx(2, abs=0.15)


def test_fourth_order_in_2d(plane, fitted_order):
    order = joint_order(plane, plane_problem(plane), fitted_order, (36, 48), 4)
    assert order == pytest.approx(4, abs=0.15)


@pytest.mark.parametrize("space_order", [2, 4])
def test_neumann_ends(space_order, line, fitted_order):
    slope = pde.Neumann(line.slope(0))
    problem = line.problem(line.axis(lower=slope, upper=slope))
    order = joint_order(line, problem, fitted_order, (256, 512) if space_order == 2 else (32, 48, 64), space_order)
    assert order == pytest.approx(space_order, abs=0.15)


@pytest.mark.parametrize("axis", [0, 1])
def test_neumann_ends_with_a_cross_term(axis, plane, fitted_order):
    """Unsplit: with a cross term, ADI loses order in time when the slope changes with time."""
    sloping = plane.axis(lower=pde.Neumann(plane.slope(axis)), upper=pde.Neumann(plane.slope(axis)))
    problem = plane.problem(**{"xy"[axis]: sloping}, cross=0.1)
    assert joint_order(plane, problem, fitted_order, (48, 96), scheme="crank-nicolson", graded=False) == pytest.approx(
        2, abs=0.15
    )


@pytest.mark.parametrize("space_order", [2, 4])
def test_jacobi_diffusion_with_feller_broken_at_both_ends(space_order, line, fitted_order):
    ends = {"lower": pde.Degenerate(), "upper": pde.Degenerate(), "advection": "central"}
    x = line.axis(diffusion=lambda t, x: 0.5 * x * (1 - x), drift=lambda t, x: 0.05 - 0.2 * x, **ends)
    order = joint_order(line, line.problem(x), fitted_order, (32, 48, 64), space_order)
    assert order == pytest.approx(space_order, abs=0.15)


def test_upwind_keeps_the_order_without_diffusion(line, fitted_order):
    x = line.axis(
        diffusion=0.0, drift=lambda t, x: -x, lower=pde.Degenerate(), upper=pde.Degenerate(), advection="upwind"
    )
    assert joint_order(line, line.problem(x), fitted_order, (64, 128, 256)) == pytest.approx(2, abs=0.15)


def test_two_moving_barriers_with_jumps(line, fitted_order):
    lower = pde.Dirichlet(line.exact, position=lambda t: 0.2 * np.sin(3 * t))
    upper = pde.Dirichlet(line.exact, position=lambda t: 1 + 0.3 * t * t)
    problem = line.problem(line.axis(lower=lower, upper=upper), jumps=[pde.Jump(0.7, KOU)])
    assert joint_order(line, problem, fitted_order, (32, 64, 128)) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("space_order", [2, 4])
def test_smoothing_restores_the_order_for_a_step_between_nodes(space_order, fitted_order):
    from scipy.special import ndtr

    x = pde.Axis(Grid.stretched(-3, 3, 0.0, 1.0), diffusion=0.05, kinks=[0.123])
    problem = pde.Problem(x, maturity=1.0, terminal=lambda x: x > 0.123)
    cells, at = np.array([128, 192, 256]), np.linspace(-0.4, 0.6, 9)
    errors = [
        np.abs(
            pde.solve(problem, at, nodes=int(n) + 1, steps=int(n * n // 8), space_order=space_order).value
            - ndtr((at - 0.123) / np.sqrt(0.1))
        ).max()
        for n in cells
    ]
    assert fitted_order(cells, errors) == pytest.approx(space_order, abs=0.15)
