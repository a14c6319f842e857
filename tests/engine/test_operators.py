"""The operator contract, its exports, and the cost of the jump integrals."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.linalg import expm_multiply

from creditpde import pde
from creditpde.grids import Grid
from creditpde.pde.jumps.maps import Chain, Convolution, Entry, Matrix, Sum

KOU, UP = pde.DoubleExponential(0.4, 0.2, 0.3), pde.Exponential(0.2)


@pytest.fixture
def problems(line, plane):
    open_ended = line.axis(lower=pde.Neumann(), upper=pde.Linear())
    flat = line.problem(open_ended, jumps=[pde.Jump(lambda t, x: 1 + x, KOU)])
    shared = [pde.Jump(0.3, UP), pde.Jump(0.2, y=KOU), pde.Jump(0.4, UP, KOU), pde.Jump(0.1, y=pde.Discrete(0.3))]
    return {
        "line": flat,
        "barriers": line.problem(jumps=[pde.Jump(0.5, pde.Normal(0.1, 0.2))]),
        "plane": plane.problem(open_ended, plane.axis(upper=pde.Linear()), cross=0.1, jumps=shared),
        "regimes": pde.RegimeProblem([flat, replace(flat, killing=1.0)], [[-1, 1], [2, -2]]),
    }


@pytest.mark.parametrize("case", ["line", "barriers", "plane", "regimes"])
@pytest.mark.parametrize("space_order", [2, 4])
def test_every_form_of_the_operator_agrees(case, space_order, problems):
    system = pde.discretise(problems[case], 10, 0.3, space_order)
    matrix, linear, operator = system.to_sparse(), system.to_linear_operator(), system.operator
    values = np.random.default_rng(1).normal(size=operator.frame.shape)
    product = matrix @ values.ravel()
    assert linear @ values.ravel() == pytest.approx(product, abs=1e-10)
    assert linear.T @ values.ravel() == pytest.approx(matrix.T @ values.ravel(), abs=1e-10)
    parts = operator.apply_explicit(values) + sum(
        operator.apply_direction(k, values) for k in range(operator.dimensions)
    )
    assert parts.ravel() == pytest.approx(product, abs=1e-10)
    assert operator.solve(values - 0.1 * operator.apply(values), 0.1) == pytest.approx(values, abs=1e-10)


@pytest.mark.parametrize("case", ["barriers", "plane"])
def test_the_export_holds_for_the_exact_solution(case, line, plane):
    made = line if case == "barriers" else plane
    jump = pde.Jump(0.5, KOU, None if made is line else UP)
    system = pde.discretise(made.problem(cross=0.1 * (made is plane), jumps=[jump]), 40, 0.3, 4)
    exact = made.exact(0.3, *np.meshgrid(*system.nodes, indexing="ij")).ravel()
    residual = -1.2 * exact + system.to_linear_operator() @ exact + system.source
    assert np.abs(np.delete(residual, system.barrier)).max() < 1e-4


def test_without_nonlocal_terms_a_line_is_tridiagonal(problems):
    rows, columns = pde.discretise(problems["line"]).to_sparse(nonlocal_terms=False).nonzero()
    assert np.abs(rows - columns).max() == 1


def test_scipy_can_exponentiate_the_export(problems):
    problem = replace(problems["line"], source=0.0)
    system = pde.discretise(problem, 17)
    expected = expm_multiply(system.to_linear_operator(), problem.terminal(*system.nodes), traceA=0.0)
    assert pde.solve(problem, nodes=17, steps=2000).values == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("law", [KOU, pde.Normal(0.1, 0.2), pde.Discrete([-0.4, 0.3])], ids=["kou", "normal", "two"])
@pytest.mark.parametrize("space_order", [2, 4])
def test_linear_ends_carry_a_straight_line_exactly(law, space_order):
    mean = {pde.DoubleExponential: -0.1, pde.Normal: 0.1, pde.Discrete: -0.05}[type(law)]
    x = pde.Axis(Grid.stretched(0, 1, 0.3, 0.5), diffusion=0.1, drift=0.2)
    problem = pde.Problem(x, maturity=1.0, terminal=lambda x: 3 * x, jumps=[pde.Jump(2.0, law)])
    solution = pde.solve(problem, nodes=129, steps=8, space_order=space_order)
    slack = 1e-4 if isinstance(law, pde.Discrete) else 1e-9
    assert solution.values == pytest.approx(3 * (solution.mesh.nodes[0] + 0.2 + 2 * mean), abs=slack)


class Lawson:
    """Lawson and Morris's extrapolation of implicit Euler, on the whole operator."""

    order = 2

    def increment(self, operator, residual, step):
        half = operator.solve(residual / 2, step / 2)
        return 2 * (half + operator.solve(half, step / 2)) - operator.solve(residual, step)


class Splitting:
    """Each direction implicit in turn."""

    order = 1

    def increment(self, operator, residual, step):
        for axis in range(operator.dimensions):
            residual = operator.solve_direction(axis, residual, step)
        return residual


@pytest.mark.parametrize(("scheme", "case"), [(Lawson(), "line"), (Splitting(), "plane")], ids=["whole", "split"])
def test_a_users_own_scheme_converges_at_its_order(scheme, case, problems):
    problem = problems[case]
    study = pde.converge(problem, scheme=scheme, refine="time", levels=[32, 64, 128], held_level=1)
    assert study.scheme == type(scheme).__name__
    assert study.observed_order == pytest.approx(scheme.order, abs=0.15)
    limit = pde.solve(problem, steps=4000).value
    assert np.abs(study.extrapolated - limit).max() < np.abs(study.levels[-1].value - limit).max() / 10


@pytest.mark.parametrize("law", [pde.Normal(-0.2, 0.3), pde.Density(lambda z: 1.0, (-0.7, 0.3))], ids=["smooth", "box"])
def test_the_fft_and_the_matrix_agree(law):
    nodes = Grid.stretched(-2, 2, 0.3, 0.2).nodes(200)
    values = np.column_stack([np.cos(3 * nodes), np.exp(-nodes)])
    by_matrix, by_fft = law.by_matrix(nodes), law.by_fft(nodes)
    # A density with steps leaves kinks in the integral, which the lattice rounds off.
    assert by_fft.apply(values, 0) == pytest.approx(
        by_matrix.apply(values, 0), abs=1e-8 if law.support[0] < -1 else 2e-3
    )
    assert by_fft.transposed().apply(values, 0).T @ values == pytest.approx(values.T @ by_fft.apply(values, 0))


def stored(line_map):
    """The numbers that a product reads: its cost, but for the FFT's logarithm."""
    if isinstance(line_map, Sum | Chain):
        return sum(map(stored, line_map.maps))
    if isinstance(line_map, Entry):
        return 1
    if isinstance(line_map, Matrix):
        return line_map.entries.size
    return (line_map.diagonals if isinstance(line_map, Convolution) else line_map.weights).size


@pytest.mark.parametrize("law", [KOU, pde.Normal(0, 0.3), pde.Discrete([-0.4, 0.3])], ids=["kou", "normal", "two"])
@pytest.mark.parametrize("order", [2, 4])
def test_the_cost_of_a_jump_integral_is_linear_in_the_nodes(law, order):
    grid = Grid.stretched(-2, 2, 0, 0.2)
    small, large = (stored(law.continued(grid.nodes(cells), order, ["linear", "flat"])) for cells in (700, 2800))
    assert large < 4.1 * small


class Wrapped:
    """A built-in scheme that the engine cannot recognise, and so calls from Python at every step."""

    def __init__(self, scheme):
        self.order, self.increment, self.damping = scheme.order, scheme.increment, getattr(scheme, "damping", None)


@pytest.mark.parametrize(
    ("dimensions", "name"),
    [(1, "crank-nicolson"), (1, "tr-bdf2"), (2, "modified-craig-sneyd"), (2, "douglas"), (3, "hundsdorfer-verwer")],
)
def test_runs_of_compiled_steps_equal_single_steps(dimensions, name, line, plane, cube):
    made = (line, plane, cube)[dimensions - 1]
    jump = pde.Jump(lambda t, *state: 1 + t, *[UP] * dimensions)
    problem = made.problem(made.axis(upper=pde.Neumann()), cross={"xy": 0.1 * (dimensions > 1)}, jumps=[jump])
    fused, single = (
        {"scheme": scheme, "nodes": 12, "steps": 9} for scheme in (pde.SCHEMES[name], Wrapped(pde.SCHEMES[name]))
    )
    assert pde.solve(problem, **fused).values == pytest.approx(pde.solve(problem, **single).values, abs=1e-12)
    masses = [pde.solve_forward(problem, made.points[0], **options).masses for options in (fused, single)]
    assert masses[0] == pytest.approx(masses[1], abs=1e-12)
