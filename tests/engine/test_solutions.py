"""Solutions against closed forms, each within its own error estimate."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import ndtr

from creditpde import pde
from creditpde.errors import ToleranceWarning
from creditpde.grids import Grid, interpolate


def assert_honest(solution, exact, tolerance):
    assert np.abs(solution.value - exact).max() <= solution.error_estimate <= tolerance


def survival(x, drift, years, sigma=0.2):
    spread = sigma * np.sqrt(years)
    return ndtr((x + drift * years) / spread) - np.exp(-2 * drift * x / sigma**2) * ndtr((drift * years - x) / spread)


def absorbed(drift=0.0, top=3.0, **barrier):
    ends = {"lower": pde.Dirichlet(**barrier), "upper": pde.Neumann(truncates=True)}
    x = pde.Axis(Grid.stretched(0, top, 0, 0.3), diffusion=0.02, drift=drift, **ends)
    return pde.Problem(x, maturity=2.0, terminal=1.0)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-8])
@pytest.mark.parametrize("drift", [-0.1, 0.05])
@pytest.mark.parametrize("space_order", [2, 4])
def test_first_passage(tolerance, drift, space_order):
    at = np.array([0.03, 0.3, 0.9])
    solution = pde.solve(absorbed(drift), at, tolerance=tolerance, space_order=space_order)
    assert_honest(solution, survival(at, drift, 2.0), tolerance)


def test_an_end_that_is_too_near_is_moved_out():
    solution = pde.solve(absorbed(top=0.5), 0.3)
    assert solution.mesh.nodes[0][-1] > 0.8
    assert_honest(solution, survival(0.3, 0.0, 2.0), 1e-6)


@pytest.mark.parametrize("limit", [{"work_limit": 1e4}, {"memory_limit": 3e4}])
def test_a_missed_tolerance_warns_and_the_estimate_still_holds(limit):
    with pytest.warns(ToleranceWarning):
        solution = pde.solve(absorbed(), 0.3, tolerance=1e-12, **limit)
    assert not solution.tolerance_met
    assert solution.mesh.shape[0] < 120
    assert_honest(solution, survival(0.3, 0.0, 2.0), 1e-3)


def test_refinement_stops_before_a_history_outgrows_the_memory_limit():
    kept = []

    def measure(mesh):
        kept.append(pde.roll_back(absorbed(), mesh, history=True).early.nbytes)
        return interpolate(mesh.nodes, pde.roll_back(absorbed(), mesh).values, [np.array(0.3)])

    found = pde.refine(absorbed(), measure, pde.Settings(tolerance=1e-12, memory_limit=1e6))
    assert not found.tolerance_met
    assert 2 * max(kept) == 2 * kept[-1] == 16 * found.mesh.work <= 1e6
    assert_honest(found, survival(0.3, 0.0, 2.0), 1e-5)


def test_a_rising_barrier_is_a_falling_drift():
    solution = pde.solve(absorbed(position=lambda t: 0.1 * t), 0.4, tolerance=1e-5)
    assert_honest(solution, survival(0.4, -0.1, 2.0), 1e-5)
    assert solution(0.4, t=1.0) == pytest.approx(survival(0.3, -0.1, 1.0), abs=2e-3)


@pytest.mark.parametrize("advection", ["monotone", "central", "upwind"])
def test_a_square_root_bond_with_fellers_condition_broken(advection):
    speed, level, sigma, at = 0.3, 0.02, 0.5, np.array([0.0, 0.03])
    motion = {"diffusion": lambda t, x: sigma**2 * x / 2, "drift": lambda t, x: speed * (level - x)}
    x = pde.Axis(Grid.stretched(0, 3, 0, 0.1), lower=pde.Degenerate(), advection=advection, **motion)
    solution = pde.solve(pde.Problem(x, maturity=5.0, terminal=1.0, killing=lambda t, x: x), at, tolerance=1e-7)
    root = np.sqrt(speed**2 + 2 * sigma**2)
    below = (root + speed) * np.expm1(5 * root) + 2 * root
    scale = (2 * root * np.exp(2.5 * (speed + root)) / below) ** (2 * speed * level / sigma**2)
    assert_honest(solution, scale * np.exp(-2 * np.expm1(5 * root) / below * at), 1e-7)


def test_a_killing_rate_that_is_a_sum_lets_the_domain_settle():
    """Two Vasicek rates, whose lower ends move out."""

    def rate(k):
        return pde.Axis(
            Grid.uniform(-0.2, 0.2), diffusion=2e-4, drift=pde.Steady(lambda *r: -0.5 * r[k]), advection="central"
        )

    problem = pde.Problem(rate(0), rate(1), maturity=5.0, terminal=1.0, killing=pde.Steady(np.add))
    duration = 2 * -np.expm1(-2.5)
    variance = 4e-4 / 0.25 * (5 - duration - duration**2 / 4)
    assert_honest(pde.solve(problem, (0.03, 0.01), tolerance=1e-7), np.exp(variance - 0.04 * duration), 1e-7)


def test_regimes_against_a_matrix_exponential():
    generator, diffusions, killings = np.array([[-3, 2, 1], [0.5, -0.5, 0], [4, 4, -8]]), [0.02, 0.2, 0.1], [0, 0.3, 1]
    axes = [
        pde.Axis(Grid.uniform(0, np.pi), diffusion=d, lower=pde.Dirichlet(), upper=pde.Dirichlet()) for d in diffusions
    ]
    regimes = [pde.Problem(x, maturity=1.0, terminal=np.sin, killing=k) for x, k in zip(axes, killings, strict=True)]
    solution = pde.solve(pde.RegimeProblem(regimes, generator), 1.0)
    assert_honest(solution, np.sin(1.0) * expm(generator - np.diag(np.add(diffusions, killings))).sum(axis=1), 1e-6)
    assert len(solution.plot().axes) == 3


def test_a_narrow_jump_density():
    x = pde.Axis(Grid.uniform(-6, 6, 32), diffusion=0.1)
    problem = pde.Problem(x, maturity=1.0, terminal=np.cos, jumps=[pde.Jump(2.0, pde.Normal(0.1, 0.001))])
    assert_honest(pde.solve(problem, 0.0, tolerance=1e-5), np.exp(-0.1 + 2 * np.expm1(0.1j - 5e-7)).real, 1e-5)


FREE = pde.Problem(pde.Axis(Grid.stretched(-3, 3, 0, 0.5), diffusion=0.02), maturity=2.0, killing=0.1)


def test_cash_is_paid_at_its_date():
    events = [pde.Event(0.0, 1.0), pde.Event(0.7, lambda x: x**2), pde.Event(2.0, 3.0)]
    solution = pde.solve(replace(FREE, events=events), 0.5)
    assert_honest(solution, 1 + np.exp(-0.07) * (0.25 + 0.04 * 0.7) + 3 * np.exp(-0.2), 1e-6)
    assert solution(0.5, t=0.7) - solution(0.5, t=0.7 + 1e-9) == pytest.approx(0.25, abs=1e-6)


def test_an_update_exercises_an_option():
    exercise = pde.Event(1.0, update=lambda u, x: np.maximum(u, 0))
    solution = pde.solve(replace(FREE, terminal=lambda x: x, events=[exercise]), 0.0)
    assert_honest(solution, np.exp(-0.2) * 0.2 / np.sqrt(2 * np.pi), 1e-6)


def test_a_coefficient_may_jump_at_a_break():
    problem = replace(FREE, terminal=1.0, killing=lambda t, x: 0.5 * (t > 0.613), breaks=[0.613])
    assert_honest(pde.solve(problem, 0.0), np.exp(-0.5 * 1.387), 1e-6)


@pytest.mark.parametrize("t", [0.0, 0.437, 0.9])
def test_values_and_derivatives_in_state_and_time(t, line):
    solution, x = pde.solve(line.problem(), nodes=257, steps=128), np.array([0.1, 0.333, 0.8])
    assert solution(x, t=t) == pytest.approx(line.exact(t, x), abs=5e-5)
    assert solution.derivative(x, t=t, dx=1) == pytest.approx(line.slope(0)(t, x), abs=2e-4)
    assert solution.derivative(x, t=t, dx=2) == pytest.approx(-4 * line.exact(t, x), abs=1e-3)
    assert solution.derivative(x, t=t, dt=1) == pytest.approx(-1.2 * line.exact(t, x), abs=1e-4)


def test_a_mixed_derivative_and_the_pictures_in_2d(plane):
    solution = pde.solve(plane.problem(cross=0.1), nodes=49, steps=48)
    assert solution.derivative(0.3, 0.6, t=0.5, dx=1, dy=1) == pytest.approx(-3 * plane.exact(0.5, 0.3, 0.6), abs=2e-3)
    assert [axes.get_title() for axes in solution.plot([0, 0.5]).axes[:2]] == ["t = 0", "t = 0.5"]


def test_a_forward_solution_plots_its_densities():
    forward = pde.solve_forward(absorbed(), 0.5, times=[0.5, 2.0], level=4)
    masses = [np.trapezoid(*curve.get_data()[::-1]) for curve in forward.plot().axes[0].lines]
    assert masses == pytest.approx(survival(0.5, 0.0, forward.times), abs=1e-3)
