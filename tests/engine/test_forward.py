"""The forward solve: duality and mass balance to rounding, and densities and fluxes against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from creditpde import pde
from creditpde.errors import InputError
from creditpde.grids import Grid

DOWN, KOU = pde.Exponential(-0.3), pde.DoubleExponential(0.4, 0.2, 0.3)
CASH = [pde.Event(0.3, cash=lambda *state: state[0] ** 2), pde.Event(0.0, cash=0.1), pde.Event(1.0, cash=-0.4)]


def cases(line, plane):
    moving = pde.Dirichlet(line.exact, position=lambda t: 0.1 * t)
    varying = plane.axis(diffusion=lambda t, x, y: 0.1 + 0.05 * x * y, upper=pde.Neumann(plane.slope(0)))
    common = [pde.Jump(0.5, x=DOWN), pde.Jump(0.4, y=DOWN), pde.Jump(lambda t, x, y: 0.3 + t, DOWN, DOWN)]
    mixed = [pde.Jump(lambda t, x, y: 0.3 + x * y, KOU, pde.Normal(0.1, 0.2)), pde.Jump(0.2, y=pde.Discrete([-0.3]))]
    return {
        "compiled line": line.problem(jumps=[pde.Jump(0.7, KOU)]),
        "general line": line.problem(line.axis(upper=pde.Linear()), jumps=[pde.Jump(0.7, pde.Normal(0, 0.3))]),
        "moving barrier": line.problem(line.axis(lower=moving), jumps=[pde.Jump(0.7, DOWN)]),
        "fast plane": plane.problem(y=plane.axis(upper=pde.Linear()), cross=0.1, jumps=common),
        "falling plane": plane.problem(cross=-0.12, jumps=common),
        "general plane": plane.problem(varying, cross=lambda t, x, y: 0.1 * (x - y), jumps=mixed),
    }


CASES = ["compiled line", "general line", "moving barrier", "fast plane", "falling plane", "general plane"]
MESH = {"nodes": 12, "steps": 7}


def start_of(problem):
    return 0.07 if problem.y is None else (0.07, 0.52)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("scheme", [None, "hundsdorfer-verwer", "tr-bdf2"])
@pytest.mark.parametrize("space_order", [2, 4])
def test_greens_formula_gives_the_backward_value(case, scheme, space_order, line, plane):
    problem = replace(cases(line, plane)[case], events=CASH)
    options = MESH | {"scheme": scheme, "space_order": space_order}
    backward = pde.solve(problem, start_of(problem), **options).value
    assert pde.solve_forward(problem, start_of(problem), **options).value == pytest.approx(backward, abs=1e-12)


@pytest.mark.parametrize("case", CASES)
def test_what_survives_and_what_leaves_sum_to_one(case, line, plane):
    problem = replace(cases(line, plane)[case], killing=0.0)
    forward = pde.solve_forward(problem, start_of(problem), **MESH)
    assert forward.survival[0] < 0.5
    assert forward.survival[0] + forward.flux.total().sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("case", ["compiled line", "fast plane"])
def test_duality_across_regimes(case, line, plane):
    calm = cases(line, plane)[case]
    wild = replace(calm, x=replace(calm.x, diffusion=0.3), killing=0.5, events=CASH)
    problem = pde.RegimeProblem([calm, wild], [[-0.5, 0.5], [2.0, -2.0]])
    backward = pde.solve(problem, start_of(calm), **MESH).value
    forward = [pde.solve_forward(problem, start_of(calm), regime=k, **MESH).value for k in (0, 1)]
    assert forward == pytest.approx(backward, abs=1e-12)


def absorbed(jumps=()):
    x = pde.Axis(
        Grid.stretched(0, 3, [0, 0.5], 0.3), diffusion=0.02, lower=pde.Dirichlet(), upper=pde.Neumann(truncates=True)
    )
    return pde.Problem(x, maturity=2.0, jumps=jumps)


def test_density_and_survival_match_the_method_of_images():
    forward = pde.solve_forward(absorbed(), 0.5, times=[0.5, 2.0], tolerance=1e-8)
    deviations = 0.2 * np.sqrt(forward.times)
    assert np.abs(forward.survival - (2 * norm.cdf(0.5 / deviations) - 1)).max() <= forward.error_estimate <= 1e-8
    x = np.linspace(0.05, 1.2, 9)
    images = norm.pdf(x, 0.5, deviations[1]) - norm.pdf(x, -0.5, deviations[1])
    assert forward.density(x) == pytest.approx(images, abs=1e-4)


def test_flux_splits_into_creeping_and_jumping():
    """A jump this large always lands past the barrier, so it is a plain killing rate."""
    from scipy.integrate import quad

    flux = pde.solve_forward(absorbed([pde.Jump(0.3, pde.Discrete([-10.0]))]), 0.5, nodes=400, steps=400).flux
    creeping = quad(lambda t: np.exp(-0.3 * t) * 0.5 / t * norm.pdf(0.5, 0, 0.2 * np.sqrt(t)), 0, 2)[0]
    jumping = quad(lambda t: 0.3 * np.exp(-0.3 * t) * (2 * norm.cdf(2.5 / np.sqrt(t)) - 1), 0, 2)[0]
    assert flux.creeping("x.lower").sum() == pytest.approx(creeping, abs=1e-5)
    assert flux.jumping("x.lower").sum() == pytest.approx(jumping, abs=1e-5)


def test_an_exponential_overshoot_has_the_jumps_own_mean():
    flux = pde.solve_forward(absorbed([pde.Jump(0.3, DOWN)]), 0.5, **MESH).flux
    mean_depth = flux.jumping("x.lower", weight=lambda depth: depth).sum() / flux.jumping("x.lower").sum()
    assert mean_depth == pytest.approx(0.3, rel=1e-12)


def test_an_update_has_no_forward_solve():
    problem = replace(absorbed(), events=[pde.Event(1.0, update=lambda u, x: np.maximum(u, x))])
    with pytest.raises(InputError, match="events"):
        pde.solve_forward(problem, 0.5, **MESH)
