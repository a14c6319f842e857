"""One name on a grid in its normalised factors, of which there are one or two:

    uₜ + Σ (σᵢ² zᵢ(1 − zᵢ)/2 uᵢᵢ + (b + βz + λz)ᵢ uᵢ) − λu + source = 0,    λ = γ·z.

The diffusion vanishes on the cube's faces and the drift points inward, so no boundary condition is needed.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds, CdsOption, Swap
from creditpde.contracts.schedules import bond_schedule
from creditpde.grids import Grid
from creditpde.grids.interpolation import interpolate
from creditpde.job import Job, require
from creditpde.market.schedule import Schedule
from creditpde.models.hypercube.counterparty import RiskyParty, with_par_spread
from creditpde.models.hypercube.inputs import reference_of
from creditpde.models.hypercube.options import exercise_form
from creditpde.models.hypercube.own_cube import AffineLegs, OwnCube, own_factors
from creditpde.pde import Axis, Degenerate, Mesh, Problem, Refinement, Steady, Vectorized, refine, roll_back
from creditpde.pricing.counterparty import party_loss
from creditpde.pricing.grid import (
    CashFlows,
    grid_details,
    grid_settings,
    positive_part_by_step,
    widened,
    with_grid_errors,
)
from creditpde.pricing.legs import Legs
from creditpde.pricing.probabilities import survival_result
from creditpde.pricing.terms import job_schedule
from creditpde.results import Survival, Valuation
from creditpde.transforms.cube_moments import CubeDiffusion

# With little diffusion a kink stays sharp and errors settle late, so the engine's estimate is widened.
_CAUTION = 4.0


def affine(form: Array, *z: Array) -> Array:
    return np.asarray(form[0] + sum(coefficient * factor for coefficient, factor in zip(form[1:], z, strict=True)))


def factor_axis(process: CubeDiffusion, i: int, horizon: float) -> Axis:
    """Fine about the start, over the distance that the factor travels."""
    factors, start = process.initial.size, float(process.initial[i])

    def drift(*state: Array) -> Array:
        z = state[:factors]
        free = affine(np.append(process.b[i], process.beta[i]), *z) + affine(np.append(0, process.gamma), *z) * z[i]
        # Rounded parameters may point slightly out of the cube.
        return np.clip(free, np.where(z[i] > 0, -np.inf, 0), np.where(z[i] < 1, np.inf, 0))

    speed, variance = -process.beta[i, i], process.variances[i]
    travel = abs(float(drift(*process.initial))) * min(horizon, 1 / max(speed, 1e-9))
    spread = np.sqrt(variance * (start + travel) * (1 - start + travel) * min(horizon, 1 / max(2 * speed, 1e-9)))
    return Axis(
        Grid.stretched(0.0, 1.0, start, float(np.clip(travel + spread, 0.005, 1))),
        diffusion=Steady(lambda *state: variance / 2 * state[i] * (1 - state[i])),
        drift=Steady(drift),
        lower=Degenerate(),
        upper=Degenerate(),
        advection="central" if variance > speed / 20 else "upwind",
    )


def cube_problem(process: CubeDiffusion, maturity: float, power: int = 1, **data: Any) -> Problem:
    """Values are weighted by Y to this `power`."""
    x, *y = (factor_axis(process, i, maturity) for i in range(process.initial.size))
    killing = Steady(lambda *z: power * affine(np.append(0, process.gamma), *z))
    return Problem(x, y[0] if y else None, maturity=maturity, killing=killing, **data)


def solve_all(job: Job, problems: Sequence[Problem], start: Array, mix: Array, controlled: int = 1) -> Refinement:
    """`mix` times the values of problems that share a mesh. The first `controlled` rows meet the tolerance."""

    def measure(mesh: Mesh) -> Array:
        return mix @ [interpolate(mesh.nodes, roll_back(problem, mesh).values, list(start)) for problem in problems]

    sharp = any(axis.advection == "upwind" for axis in problems[0].axes[: own_factors(job)])
    caution = _CAUTION if sharp else 1.0
    found = refine(problems[0], measure, grid_settings(job.solver, 1 / caution), slice(controlled))
    return widened(found, caution)


def grid_valuation(notional: float, found: Refinement, floor: float = -np.inf) -> Valuation:
    valuation = Valuation(value=notional * max(float(found.value[0]), floor), error_estimate=None)
    return with_grid_errors(valuation, found, notional)


def legs_valuation(job: Job, schedule: Schedule, problems: Sequence[Problem], start: Array) -> Valuation:
    """From the problems of the protection leg and of the annuity."""
    contract = require(job.contract, Swap, "contract")
    found = solve_all(job, problems, start, np.array([[1, -contract.coupon], [1, 0], [0, 1]]), controlled=2)
    discount = job.market.discount_curve
    legs = Legs(float(found.value[1]), float(found.value[2]), schedule.rebate(discount))
    return with_grid_errors(
        legs.with_upfront(contract, schedule, discount).valuation(contract), found, contract.notional
    )


def survival(job: Job, times: Array) -> Survival:
    process, (distinct, places) = OwnCube.of(job).process, np.unique(times, return_inverse=True)
    defaults, errors = np.zeros(distinct.size), list[float | None]([0.0])
    details: dict[str, object] = {}
    for k in np.flatnonzero(distinct):
        intensity = Steady(lambda *z: affine(np.append(0, process.gamma), *z))
        found = solve_all(job, [cube_problem(process, distinct[k], source=intensity)], process.initial, np.eye(1))
        defaults[k], details = found.value[0], grid_details(found)
        errors.append(found.error_estimate)
    error = None if None in errors else max(error or 0.0 for error in errors)
    return replace(survival_result(times, defaults[places], error), details=details)


def swap(job: Job) -> Valuation:
    process, schedule, loss = OwnCube.of(job).process, job_schedule(job), 1 - reference_of(job).recovery
    legs = [CashFlows(schedule, job.market.discount_curve, *weights) for weights in ((1.0, 0.0), (0.0, 1.0))]
    return legs_valuation(job, schedule, [_flows_problem(process, flows, loss) for flows in legs], process.initial)


def bond(job: Job) -> Valuation:
    contract, process, recovery = (
        require(job.contract, Bond, "contract"),
        OwnCube.of(job).process,
        reference_of(job).recovery,
    )
    schedule, market = bond_schedule(contract, job.market), job.market.discount_curve
    flows = CashFlows(schedule, market, float(contract.recovery_paid == "default"), contract.coupon_bp / 1e4)
    principal = float(market(schedule.end))
    certain = principal * recovery * (contract.recovery_paid == "maturity")
    problem = replace(_flows_problem(process, flows, recovery), terminal=principal - certain)
    priced = grid_valuation(contract.notional, solve_all(job, [problem], process.initial, np.eye(1)))
    return replace(priced, value=priced.value + contract.notional * certain)


def cds_option(job: Job) -> Valuation:
    option, own = require(job.contract, CdsOption, "contract"), OwnCube.of(job)
    expiry, form = exercise_form(job, own, option)
    problem = cube_problem(own.process, expiry, terminal=lambda *z: np.maximum(affine(form[:, 0], *z), 0))
    if problem.y is not None:
        problem = replace(problem, smooth_terminal=True)
    elif 0 < -form[0, 0] * np.sign(form[1, 0]) < abs(form[1, 0]):
        problem = replace(problem, x=replace(problem.x, kinks=[-form[0, 0] / form[1, 0]]))
    return grid_valuation(option.notional, solve_all(job, [problem], own.process.initial, np.eye(1)), floor=0.0)


def risky_swap(job: Job) -> Valuation:
    """The adjustment's source is the loss at the party's default: one problem for each power of Y in its rate."""
    own, party, schedule = OwnCube.of(job), RiskyParty.of(job), job_schedule(job)
    cds = require(job.contract, Cds, "contract")
    breaks, powers = np.append(schedule.stops, job.market.discount_curve.breaks), party.default_rates(own, np.ones(1))

    def problem(coupon: float, power: int) -> Problem:
        def source(times: Array, *z: Array) -> Array:
            value = AffineLegs.of(job, own, schedule, times.ravel()).value(coupon)
            rate = party.default_rates(own, times.ravel())[power]
            owed = party.sign * affine(value.reshape(-1, *times.shape), *z)
            loss = party_loss(cds, party.name.recovery, owed, positive_part_by_step)
            return np.asarray(loss * affine(rate.reshape(-1, *times.shape), *z))

        return cube_problem(own.process, schedule.end, power, source=Vectorized(source), breaks=breaks)

    def adjust(coupon: float) -> Valuation:
        if not powers:
            return Valuation(value=0.0, error_estimate=0.0)
        problems = [problem(coupon, power) for power in powers]
        found = solve_all(job, problems, own.process.initial, np.ones((1, len(problems))))
        return grid_valuation(1.0, found)

    return with_par_spread(job, adjust)


def _flows_problem(process: CubeDiffusion, flows: CashFlows, loss: float) -> Problem:
    def source(times: Array, *z: Array) -> Array:
        return flows.on_default(times, loss) * affine(np.append(0, process.gamma), *z) + flows.running(times)

    breaks = np.append(flows.schedule.stops, flows.discount.breaks)
    return cube_problem(process, flows.schedule.end, source=Vectorized(source), events=flows.coupons, breaks=breaks)
