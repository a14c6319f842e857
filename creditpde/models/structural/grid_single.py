"""One firm's swap on the 1D grid."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.contracts import Swap
from creditpde.contracts.schedules import resolve_schedule
from creditpde.grids import interpolate
from creditpde.job import Job, require
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.models.structural import Firms, JumpDiffusion
from creditpde.models.structural.generator import firm_problem
from creditpde.pricing.grid import CashFlows, grid_settings, with_grid_errors
from creditpde.pricing.legs import Legs
from creditpde.results import Valuation


def leg_problems(
    unpaid: pde.Problem, firm: JumpDiffusion, schedule: Schedule, discount: DiscountCurve
) -> list[pde.Problem]:
    """The protection leg and the annuity, in today's money, as functions of time and distance."""
    return [paying(unpaid, firm, CashFlows(schedule, discount, *leg)) for leg in ((1.0, 0.0), (0.0, 1.0))]


def default_problem(unpaid: pde.Problem) -> pde.Problem:
    """The probability of default by the horizon."""
    return replace(unpaid, x=replace(unpaid.x, lower=pde.Dirichlet(1.0)))


def value_at_start(problem: pde.Problem, mesh: pde.Mesh, firm: JumpDiffusion) -> float:
    return float(interpolate(mesh.nodes, pde.roll_back(problem, mesh).values, [np.asarray(firm.distance)]))


def grid_cds(job: Job, firms: Firms) -> Valuation:
    swap, (firm,) = require(job.contract, Swap, "contract"), firms.values()
    schedule, discount = resolve_schedule(swap, job.market), job.market.discount_curve
    unpaid = firm_problem(firm, schedule.end, np.append(schedule.stops, discount.breaks))
    problems = [*leg_problems(unpaid, firm, schedule, discount), default_problem(unpaid)]

    def measure(mesh: pde.Mesh) -> list[float]:
        protection, annuity, default = (value_at_start(problem, mesh, firm) for problem in problems)
        return [protection - swap.coupon * annuity, protection, default, annuity]

    found = pde.refine(unpaid, measure, grid_settings(job.solver), controlled=slice(3))
    _, protection, default, annuity = found.value.tolist()
    legs = Legs(max(protection, 0.0), annuity, schedule.rebate(discount)).with_upfront(swap, schedule, discount)
    valuation = replace(legs.valuation(swap), reference_default_probability=min(max(default, 0.0), 1.0))
    return with_grid_errors(valuation, found, swap.notional)


def loss_past_barrier(firm: JumpDiffusion) -> Callable[[Array], Array]:
    """The loss given a default that lands at each depth below the barrier."""
    return lambda depths: 1 - firm.recovery_at(-depths)


def paying(unpaid: pde.Problem, firm: JumpDiffusion, flows: CashFlows) -> pde.Problem:
    """Any mix of the two legs."""
    on_default = pde.Dirichlet(pde.Vectorized(lambda t, x: flows.on_default(t, 1 - firm.recovery_at(x))))
    running = pde.Vectorized(lambda t, x: flows.running(t)) if flows.schedule.continuous and flows.premium else 0.0
    return replace(unpaid, x=replace(unpaid.x, lower=on_default), source=running, events=flows.coupons)
