"""The law of the count or of the loss by the forward PIDE: a check on the transform that shares none of its algebra."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.contracts.schedules import resolve_schedule
from creditpde.errors import InputError
from creditpde.job import Job, Solver
from creditpde.models.self_exciting import SelfExciting
from creditpde.models.self_exciting.closed_form import layered_swap, model_of
from creditpde.models.self_exciting.layers import lattices_for, layer_of
from creditpde.models.self_exciting.problem import lattice_problem, on_lattice
from creditpde.models.self_exciting.transform import Lattice, count_lattice
from creditpde.pde import Mesh, Refinement, refine, roll_forward
from creditpde.pricing.grid import grid_settings, with_grid_errors
from creditpde.pricing.legs import Legs
from creditpde.pricing.probabilities import survival_result
from creditpde.results import Survival, Valuation

MOST_LEVELS = 1000
# The engine counts the work as if it refined the lattice too, to about this many nodes.
_COUNTED_LEVELS = 100


def refine_law(
    model: SelfExciting,
    lattice: Lattice,
    solver: Solver,
    stops: Array,
    measure: Callable[[Mesh, Array], ArrayLike],
    controlled: slice = slice(None),
) -> Refinement:
    """`measure` gets the probability of each level (rows) at each of the mesh's times, which include the `stops`."""
    size = lattice.size
    if lattice.noise or size > MOST_LEVELS:
        raise InputError(
            f"model.losses = {list(model.losses)}: the pde method needs them to be multiples of one step, with at "
            f"most {MOST_LEVELS} steps to the top of the distribution; use the fourier method"
        )
    if solver.nodes is not None and len(solver.nodes) > 1:
        raise InputError(f"solver.nodes = {list(solver.nodes)} should be one count, for the intensity")
    problem = lattice_problem(model, lattice, max(float(stops.max()), 1e-6))

    def on_mesh(mesh: Mesh) -> ArrayLike:
        laws: list[Array] = []
        roll_forward(
            problem,
            on_lattice(mesh, lattice),
            (model.initial, 0.0),
            visit=lambda _, mass: laws.append(mass.sum(axis=0)),
        )
        return measure(mesh, np.array(laws).T[:size])

    work_limit = solver.work_limit * min(_COUNTED_LEVELS / size, 1) / len(model.losses)
    found = refine(problem, on_mesh, replace(grid_settings(solver), work_limit=work_limit), controlled, stops)
    return replace(found, mesh=on_lattice(found.mesh, lattice))


def survival(job: Job, times: Array) -> Survival:
    model = model_of(job)
    found = refine_law(model, count_lattice(model, 0), job.solver, times, lambda mesh, law: law[0, mesh.index(times)])
    return with_grid_errors(survival_result(times, 1 - found.value, None), found)


def price_layer(job: Job) -> Valuation:
    from scipy.interpolate import CubicSpline

    model, swap, discount = model_of(job), layered_swap(job), job.market.discount_curve
    layer = layer_of(model, swap, schedule := resolve_schedule(swap, job.market))
    lattice = lattices_for(model, swap, layer.top, MOST_LEVELS)[-1]

    def measure(mesh: Mesh, law: Array) -> list[float]:
        legs = layer.legs(discount, CubicSpline(mesh.times, layer.outstanding(lattice.levels) @ law))
        return [legs.value(swap.coupon), legs.protection, legs.annuity]

    found = refine_law(model, lattice, job.solver, schedule.stops, measure, slice(1))
    _, protection, annuity = found.value.tolist()
    return with_grid_errors(Legs(protection, annuity, schedule.rebate(discount)).valuation(swap), found, swap.notional)
