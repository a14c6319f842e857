"""Survival, options and bonds on a grid of one or two states."""

from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, CdsOption, Swap
from creditpde.job import Job, require
from creditpde.models.intensity.space import RICCATI_ERROR, Space, used_states
from creditpde.models.intensity.system import System
from creditpde.models.intensity.terms import SHORTEST_HORIZON, exercise_value, probability_sets
from creditpde.pde import Mesh, Refinement
from creditpde.pricing.grid import OPTION_CAUTION, positive_part, widened, with_grid_errors
from creditpde.pricing.probabilities import survival_result
from creditpde.pricing.terms import basket_order, job_schedule, survivor_set_count
from creditpde.results import Survival, Valuation

_MOST_SETS = 64


def obstacle(job: Job, system: System) -> str | None:
    random_rate = job.contract is not None and system.model.short_rate is not None
    if (states := len(used_states(system.loadings.sum(axis=0))) + random_rate) > 2:
        return f"the grid holds two factors, a short rate among them, and this job has {states}"
    if random_rate and isinstance(job.contract, Swap) and job.contract.loss_paid == "period-end":
        return 'it cannot discount loss_paid = "period-end" at a random short rate'
    if (sets := survivor_set_count(len(job.references), basket_order(job))) > _MOST_SETS:
        return f"it would solve for {sets} sets of survivors, and allows {_MOST_SETS}"
    return None


def survival(job: Job, system: System, times: Array) -> Survival:
    space = Space(system, max(float(times.max()), SHORTEST_HORIZON), 0 * system.rate_weights)
    sets = probability_sets(system)
    weights, rows = np.unique(sets @ system.loadings, axis=0, return_inverse=True)
    spared = np.exp(-sets @ system.shifts(times)[0])

    def measure(mesh: Mesh) -> Array:
        alive = np.array([space.forward(each, mesh).survival[mesh.index(times)] for each in weights])
        return np.asarray((1 - spared * alive[rows.ravel()]) * (times > 0))

    found = space.refine(measure, job.solver, slice(None), times)
    result = survival_result(times, found.value[-1], None, found.value[:-1])
    return with_grid_errors(result, found, other_errors=RICCATI_ERROR)


def option(job: Job, system: System) -> Valuation:
    terms, schedule = require(job.contract, CdsOption, "contract"), job_schedule(job)
    space, reference = Space(system, schedule.end, system.rate_weights), np.ones(1)
    weights, problems = space.weights(reference), space.leg_problems(schedule, reference, 1 - system.recoveries)

    def measure(mesh: Mesh) -> Array:
        expiry = int(mesh.index(schedule.start))
        after = replace(mesh, times=mesh.times[expiry:], damped=mesh.damped[expiry:])
        protection, annuity = (space.backward(leg, weights, after)[1].values for leg in problems)
        payoff = positive_part(exercise_value(terms, protection, annuity), range(protection.ndim))
        return np.array([np.sum(payoff * space.forward(weights, mesh.until(schedule.start), schedule.start).masses)])

    solver = job.solver.replace(tolerance=job.solver.tolerance / OPTION_CAUTION)
    return _valuation(
        widened(space.refine(measure, solver, slice(None), schedule.stops), OPTION_CAUTION), terms.notional
    )


def bond(job: Job, system: System) -> Valuation:
    terms, schedule = require(job.contract, Bond, "contract"), job_schedule(job)
    space, reference = Space(system, schedule.end, system.rate_weights), np.ones(1)
    weights, discount = space.weights(reference), float(system.discount(schedule.end))
    # A recovery that waits for maturity is a default-free bond, less the same amount on survival.
    certain, on_default = (system.recoveries * (terms.recovery_paid == when) for when in ("maturity", "default"))
    recovered, coupons = space.leg_problems(schedule, reference, on_default)
    principal = discount * (1 - certain[0]) * np.exp(-system.shifts(schedule.stops[-1:])[0][0, 0])
    parts = [
        (1.0, replace(recovered, terminal=float(principal)), weights),
        (terms.coupon_bp / 1e4, coupons, weights),
        (discount * certain[0], replace(space.problem(space.rate_weights), terminal=1.0), space.rate_weights),
    ]

    def measure(mesh: Mesh) -> Array:
        return np.array([sum(size * space.backward(problem, rates, mesh)[0] for size, problem, rates in parts if size)])

    found = space.refine(measure, job.solver, slice(None), schedule.stops)
    return _valuation(found, terms.notional)


def _valuation(found: Refinement, notional: float) -> Valuation:
    value = notional * max(float(found.value[0]), 0.0)
    return with_grid_errors(Valuation(value=value, error_estimate=None), found, notional, RICCATI_ERROR)
