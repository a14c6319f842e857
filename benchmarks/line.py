"""One dimension: a barrier option against QuantLib, and what fourth order in space saves."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
import QuantLib as ql

from benchmarks.harness import Figure, seconds
from benchmarks.quantlib_adi import lognormal_process
from creditpde import pde
from creditpde.grids import Grid

SPOT, STRIKE, BARRIER, RATE, VOLATILITY, DAYS = 1.0, 1.0, 0.8, 0.05, 0.25, 365
NODES, STEPS, ERROR = 2000, 2000, 1e-8


def quantlib_value(engine: Callable[[ql.BlackScholesProcess], ql.PricingEngine]) -> float:
    exercise = ql.EuropeanExercise(ql.Settings.instance().evaluationDate + DAYS)
    option = ql.BarrierOption(ql.Barrier.DownOut, BARRIER, 0.0, ql.PlainVanillaPayoff(ql.Option.Call, STRIKE), exercise)
    option.setPricingEngine(engine(lognormal_process(VOLATILITY, RATE, SPOT)))
    return float(option.NPV())


def our_value(**options: object) -> pde.Solution:
    """The same down-and-out call, in the log of the spot, from its description to its value."""
    grid = Grid.stretched(np.log(BARRIER), 2.0, around=np.log(STRIKE), width=0.3)
    motion = {"diffusion": VOLATILITY**2 / 2, "drift": RATE - VOLATILITY**2 / 2}
    x = pde.Axis(grid, lower=pde.Dirichlet(), upper=pde.Linear(truncates=False), kinks=[np.log(STRIKE)], **motion)
    problem = pde.Problem(x, maturity=DAYS / 365, terminal=lambda x: np.maximum(np.exp(x) - STRIKE, 0), killing=RATE)
    return pde.solve(problem, np.log(SPOT), **options)


def against_quantlib(exact: float) -> list[Figure]:
    """Even steps are QuantLib's own. Graded ones, our default, need the matrix factored again at each step."""
    theirs = partial(quantlib_value, lambda process: ql.FdBlackScholesBarrierEngine(process, STEPS, NODES))
    their_cost, figures = 1e9 * seconds(theirs) / (NODES * STEPS), []
    for steps, target in (("even", 5), ("graded", None)):
        ours = partial(our_value, nodes=NODES, steps=STEPS, graded=steps == "graded")
        our_cost = 1e9 * seconds(ours) / ours().mesh.work
        detail = (
            f"{our_cost:.1f} ns against {their_cost:.1f} ns on {NODES} nodes and {STEPS} steps, set-up included; "
            f"errors {abs(ours().value - exact):.1e} and {abs(theirs() - exact):.1e}"
        )
        name = f"times FdBlackScholesBarrierEngine per node and step, {steps} steps"
        figures.append(Figure(name, their_cost / our_cost, target, detail=detail))
    return figures


def cheapest_mesh(exact: float, space_order: int) -> dict[str, int]:
    """The fewest nodes, and then the fewest steps, that each leave half of the error allowed."""

    def value(nodes: int, steps: int) -> float:
        return float(our_value(nodes=nodes, steps=steps, space_order=space_order).value)

    def without_time_error(nodes: int) -> float:
        return (4 * value(nodes, 800) - value(nodes, 400)) / 3

    sizes = [round(32 * 2 ** (k / 4)) for k in range(40)]
    # Two sizes in a row, since an error that changes sign is small once by chance.
    good = (abs(without_time_error(size) - exact) <= ERROR / 2 for size in sizes)
    nodes = next(size for size, pair in zip(sizes, pairwise(good), strict=False) if all(pair))
    limit = without_time_error(nodes)
    return {"nodes": nodes, "steps": next(size for size in sizes if abs(value(nodes, size) - limit) <= ERROR / 2)}


def savings(
    title: str, second: Callable[[], pde.Solution], fourth: Callable[[], pde.Solution], exact: float
) -> list[Figure]:
    meshes, times = [solve().mesh for solve in (second, fourth)], [seconds(second), seconds(fourth)]
    detail = "; ".join(
        f"order {mesh.space_order}: {mesh.shape[0]} nodes, {mesh.steps} steps, {1e3 * time:.1f} ms, "
        f"error {abs(solve().value - exact):.1e}"
        for solve, mesh, time in zip((second, fourth), meshes, times, strict=True)
    )
    return [
        Figure(f"{title}: nodes at second order over fourth", meshes[0].shape[0] / meshes[1].shape[0]),
        Figure(f"{title}: time at second order over fourth", times[0] / times[1], detail=detail),
    ]


def run() -> list[Figure]:
    exact = quantlib_value(ql.AnalyticBarrierEngine)
    single = [partial(our_value, space_order=order, **cheapest_mesh(exact, order)) for order in (2, 4)]
    controlled = [partial(our_value, space_order=order, tolerance=ERROR) for order in (2, 4)]
    return [
        *against_quantlib(exact),
        *savings(f"one mesh with an error of {ERROR:g}", *single, exact),
        *savings(f"extrapolated to a tolerance of {ERROR:g}", *controlled, exact),
    ]
