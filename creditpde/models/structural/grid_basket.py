"""First- and second-to-default swaps on two firms, from the flux of one forward 2D solve."""

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.contracts import NthToDefault
from creditpde.contracts.schedules import resolve_schedule
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.models.structural import Firms, Structural
from creditpde.models.structural.generator import PARTY_BARRIER, REFERENCE_BARRIER, firm_problem, pair_problem
from creditpde.models.structural.grid_single import leg_problems, loss_past_barrier, value_at_start
from creditpde.pricing.grid import grid_settings, with_grid_errors
from creditpde.pricing.legs import Legs
from creditpde.results import Valuation

_BARRIERS = (REFERENCE_BARRIER, PARTY_BARRIER)


def grid_basket(job: Job, firms: Firms) -> Valuation:
    """A jump that takes both names triggers either swap, and pays the mean of their losses."""
    swap, pair = require(job.contract, NthToDefault, "contract"), list(firms.values())
    if len(pair) != 2 or swap.n > 2:
        raise InputError(f"contract.n = {swap.n} with {len(pair)} references: the grid needs two, and n of 1 or 2")
    schedule, discount = resolve_schedule(swap, job.market), job.market.discount_curve
    stops = np.append(schedule.stops, discount.breaks)
    problem = pair_problem(require(job.model, Structural, "model"), pair, schedule.end, stops).problem
    singles = [leg_problems(firm_problem(firm, schedule.end), firm, schedule, discount) for firm in pair]

    def first_legs(mesh: pde.Mesh) -> Array:
        forward = pde.roll_forward(problem, mesh, [firm.distance for firm in pair])
        flux, (first, second) = forward.flux, map(loss_past_barrier, pair)
        lost = (flux.jumping_both(*_BARRIERS, x_weight=first) + flux.jumping_both(*_BARRIERS, y_weight=second)) / 2
        for barrier, firm in zip(_BARRIERS, pair, strict=True):
            alone = (1 - firm.recovery) * flux.creeping(barrier) + flux.jumping(barrier, weight=loss_past_barrier(firm))
            lost += alone.sum(axis=1)
        middles, alive = (mesh.times[1:] + mesh.times[:-1]) / 2, forward.survival
        paid = schedule.loss_discount(middles, discount)
        annuity = schedule.coupons(discount) @ alive[mesh.index(schedule.period_ends)]
        annuity -= (paid * schedule.accrued_at(middles)) @ np.diff(alive)
        annuity += (schedule.running_premium(middles, discount) * np.diff(mesh.times)) @ (alive[1:] + alive[:-1]) / 2
        return np.array([paid @ lost, annuity])

    def measure(mesh: pde.Mesh) -> list[float]:
        legs = first_legs(mesh)
        if swap.n == 2:
            # The two defaults are the two names' defaults, in one order or the other.
            each = [[value_at_start(leg, mesh.along(k), pair[k]) for leg in singles[k]] for k in (0, 1)]
            legs = np.sum(each, axis=0) - legs
        return [legs[0] - swap.coupon * legs[1], *legs]

    found = pde.refine(problem, measure, grid_settings(job.solver), controlled=slice(2))
    _, protection, annuity = found.value.tolist()
    legs = Legs(max(protection, 0.0), annuity, schedule.rebate(discount))
    return with_grid_errors(legs.valuation(swap), found, swap.notional)
