"""An ill-posed problem is refused with the name of the argument at fault."""

import numpy as np
import pytest

from creditpde import pde
from creditpde.errors import InputError
from creditpde.grids import Grid

LEVY, NORMAL = pde.CGMY(1, 5, 5, 0.5), pde.Normal(0, 0.1)
GRID, DOWN = Grid.uniform(0, 1, 8), pde.Exponential(-0.1)


def axis(**changes):
    return pde.Axis(GRID, **{"diffusion": 0.1} | changes)


def problem(x=None, y=None, **changes):
    return pde.Problem(x or axis(), y, **{"maturity": 1.0} | changes)


def solved(x=None, y=None, **changes):
    return pde.solve(problem(x, y, **changes), level=1)


REFUSALS = [
    ("x.diffusion", lambda: solved(axis(diffusion=-0.1))),
    ("y.diffusion", lambda: solved(y=axis(diffusion=lambda t, x, y: y - 0.5))),
    ("diffusion", lambda: axis(diffusion=np.nan)),
    ("x.drift returned NaN", lambda: solved(axis(drift=lambda t, x: np.where(t > 0.5, np.nan, x)))),
    ("x.drift returned shape", lambda: solved(axis(drift=lambda t, x: x[1:]))),
    ("x.drift failed", lambda: solved(axis(drift=lambda x: x))),
    ("killing returned shape", lambda: solved(y=axis(), killing=lambda t, x, y: x.ravel())),
    ("source", lambda: solved(source=lambda t, x: 1j * x)),
    ("source", lambda: solved(source=lambda t, x: None)),
    ("cross is too large", lambda: solved(y=axis(), cross=-0.21)),
    ("cross", lambda: problem(cross=0.1)),
    ("z needs a y axis", lambda: problem(z=axis())),
    ("z axis", lambda: problem(y=axis(), cross={"xz": 0.1})),
    ("cross: with three axes", lambda: problem(y=axis(), z=axis(), cross=0.1)),
    ("cross has the key 'yx'", lambda: problem(y=axis(), cross={"yx": 0.1})),
    ("cross: the correlations", lambda: solved(y=axis(), z=axis(), cross=dict.fromkeys(["xy", "xz", "yz"], -0.12))),
    ("^at .* triple", lambda: pde.solve(problem(y=axis(), z=axis()), (0.5, 0.5))),
    ("terminal", lambda: solved(terminal=lambda x: np.where(x > 0, x, np.inf))),
    ("terminal", lambda: problem(terminal=pde.Steady(np.sin))),
    ("maturity", lambda: problem(maturity=0)),
    ("steps", lambda: problem(steps=0)),
    ("breaks", lambda: problem(breaks=[np.nan])),
    ("pace", lambda: solved(pace=lambda t: -t)),
    ("nodes should increase", lambda: Grid.from_nodes([0, 1, 2, 4, 3, 5, 6, 7])),
    ("nodes", lambda: Grid.from_nodes([0, 1, 2])),
    ("lower", lambda: Grid.uniform(1, 0)),
    ("cells", lambda: Grid.uniform(0, 1, 2)),
    ("width", lambda: Grid.stretched(0, 1, 0.5, 0.0)),
    ("around", lambda: Grid.stretched(0, 1, "a", 0.1)),
    ("through", lambda: Grid.stretched(0, 1, 0.5, 0.1, through=[2.0])),
    ("grid", lambda: pde.Axis(np.linspace(0, 1, 9))),
    ("kinks", lambda: axis(kinks=["a"])),
    ("advection", lambda: axis(advection="best")),
    ("upper", lambda: axis(upper=0.0)),
    ("x.lower is Degenerate, but x.diffusion", lambda: solved(axis(lower=pde.Degenerate()))),
    ("x.upper is Degenerate, but x.drift", lambda: solved(axis(diffusion=0, drift=1, upper=pde.Degenerate()))),
    ("x.lower.value", lambda: solved(axis(lower=pde.Dirichlet(lambda t, x: np.nan)))),
    ("x.upper.slope", lambda: solved(axis(upper=pde.Neumann(lambda t, x: np.nan)))),
    (r"position\(0\)", lambda: solved(axis(lower=pde.Dirichlet(position=lambda t: 0.5)))),
    ("position puts", lambda: solved(axis(lower=pde.Dirichlet(position=lambda t: 2 * t)))),
    (r"jumps\[0\].intensity", lambda: solved(jumps=[pde.Jump(-1.0, DOWN)])),
    ("jumps", lambda: problem(jumps=pde.Jump(1.0, DOWN))),
    ("y axis", lambda: problem(jumps=[pde.Jump(1.0, y=DOWN)])),
    ("mean", lambda: pde.Exponential(0.0)),
    ("probabilities", lambda: pde.Discrete([0.1, 0.2], [0.5, 0.6])),
    ("up_probability", lambda: pde.DoubleExponential(1.5, 0.1, 0.1)),
    ("deviation", lambda: pde.Normal(0.0, -1.0)),
    ("density", lambda: pde.Density(lambda z: 2.0, (0, 1))),
    ("support", lambda: pde.Density(np.exp, (-np.inf, 0))),
    ("obstacle", lambda: problem(obstacle="high")),
    ("obstacle returned NaN", lambda: solved(obstacle=lambda t, x: np.nan)),
    ("obstacle: it makes", lambda: pde.solve_forward(problem(obstacle=0.0), 0.5)),
    ("obstacle: a free boundary needs one", lambda: solved().free_boundary()),
    ("x, y: leave out", lambda: solved(y=axis(), obstacle=0.0).free_boundary()),
    ("space_order = 4", lambda: pde.solve(problem(obstacle=0.0), space_order=4)),
    ("maturity = inf: nothing may depend on time", lambda: problem(maturity=np.inf, killing=lambda t, x: x)),
    ("maturity = inf: a stationary problem has no terminal", lambda: problem(maturity=np.inf, terminal=1.0)),
    ("maturity = inf needs a killing rate", lambda: solved(maturity=np.inf, source=1.0)),
    ("maturity = inf needs a killing rate", lambda: solved(maturity=np.inf, source=1.0, killing=-0.1)),
    ("maturity = inf: a forward", lambda: pde.solve_forward(problem(maturity=np.inf), 0.5)),
    ("Y = 2", lambda: pde.CGMY(1, 5, 5, 2)),
    ("G = -1", lambda: pde.CGMY(1, -1, 5, 0.5)),
    ("nu", lambda: pde.VarianceGamma(0.2, 0.0, 0.0)),
    ("theta", lambda: LEVY.exponent(6)),
    ("density grows", lambda: pde.LevyDensity(lambda z: np.abs(z) ** -3.0, (-1, 1))),
    ("density reaches", lambda: pde.LevyDensity(lambda z: 1 / z, (-1, 1))),
    ("support", lambda: pde.LevyDensity(np.exp, (1, 2))),
    ("one axis only", lambda: pde.Jump(1.0, LEVY, DOWN)),
    (r"jumps\[0\].intensity may depend only on time", lambda: solved(jumps=[pde.Jump(lambda t, x: x, LEVY)])),
    ("x.drift may depend only", lambda: solved(axis(drift=lambda t, x, y: y), axis(), jumps=[pde.Jump(1.0, LEVY)])),
    ("correlation needs a Normal", lambda: pde.Jump(1.0, NORMAL, DOWN, correlation=0.5)),
    ("correlation = 1", lambda: pde.Jump(1.0, NORMAL, NORMAL, correlation=1)),
    ("parameters", lambda: pde.gradient(problem, {"killing": np.nan}, 0.5)),
    ("^at", lambda: pde.gradient(problem, {"killing": 0.1}, [0.4, 0.5])),
    (
        "build: moving rate",
        lambda: pde.gradient(lambda rate: problem(jumps=[pde.Jump(rate, DOWN)] * (rate > 0)), {"rate": 0}, 0.5),
    ),
    ("should have a barrier", lambda: pde.passage_density(problem(), 0.5, 1.0)),
    ("start = .* is on a barrier", lambda: pde.passage_density(problem(axis(lower=pde.Dirichlet())), 0.0, 1.0)),
    ("times", lambda: pde.passage_density(problem(axis(lower=pde.Dirichlet())), 0.5, 2.0)),
    ("barrier = 'x.upper'", lambda: pde.passage_density(problem(axis(lower=pde.Dirichlet())), 0.5, 1.0, "x.upper")),
    ("events", lambda: problem(events=[pde.Event(2.0)])),
    ("time", lambda: pde.Event("soon")),
    ("update", lambda: pde.Event(0.5, update=3)),
    ("cash", lambda: solved(events=[pde.Event(0.5, cash=lambda x: x[1:])])),
    ("generator", lambda: pde.RegimeProblem([problem()] * 2, [[-1, 2], [1, -1]])),
    ("regimes", lambda: pde.RegimeProblem([problem(), problem(maturity=2.0)], [[-1, 1], [1, -1]])),
    ("scheme", lambda: pde.solve(problem(), scheme="leapfrog")),
    ("theta", lambda: pde.Theta(0.2)),
    ("space_order", lambda: pde.solve(problem(), space_order=3)),
    ("tolerance", lambda: pde.solve(problem(), tolerance=0)),
    ("nodes", lambda: pde.solve(problem(), nodes=10**12, steps=1)),
    ("level = 10000: .* raise work_limit", lambda: pde.solve(problem(), level=10**4)),
    ("level = 1000000000000: .* raise memory_limit", lambda: pde.solve(problem(), level=10**12)),
    ("nodes = 2000: .* raise work_limit", lambda: pde.solve(problem(y=axis()), nodes=2000, steps=1000)),
    ("nodes = 100: .* raise memory_limit", lambda: pde.solve(problem(), nodes=100, steps=1, memory_limit=1e4)),
    ("memory_limit", lambda: pde.solve(problem(), memory_limit=0)),
    ("^at", lambda: pde.solve(problem(), 1.5)),
    ("^at", lambda: pde.solve(problem(), [])),
    ("^t = ", lambda: solved()(0.5, t=2.0)),
    ("^t = ", lambda: pde.discretise(problem(), t=-1.0)),
    ("levels", lambda: pde.converge(problem(), levels=[1, 2])),
    ("levels", lambda: pde.converge(problem(), levels=[4, 2, 8])),
    ("work_limit", lambda: pde.converge(problem(), work_limit=1e3)),
    ("refine", lambda: pde.converge(problem(), refine="all")),
    ("held_level", lambda: pde.converge(problem(), held_level=2)),
    ("exact", lambda: pde.converge(problem(), [0.2, 0.3], exact=[1, 2, 3])),
]


@pytest.mark.parametrize(("name", "attempt"), REFUSALS, ids=[name for name, _ in REFUSALS])
def test_refused_by_name(name, attempt):
    with pytest.raises(InputError, match=name):
        attempt()
