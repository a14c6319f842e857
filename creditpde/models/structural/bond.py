"""A firm's bond. Its recovery is the swap's, so it too falls with a jump's overshoot."""

from dataclasses import replace

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.contracts import Bond
from creditpde.contracts.schedules import bond_schedule
from creditpde.job import Job, require
from creditpde.market.curves import SurvivalCurve
from creditpde.models.structural import Firms
from creditpde.models.structural.generator import firm_problem
from creditpde.models.structural.grid_single import default_problem, value_at_start
from creditpde.models.structural.laplace import default_probability, landmarks, passage_curves
from creditpde.pricing.bonds import bond_payoffs, price_bond
from creditpde.pricing.grid import CashFlows, grid_details, grid_settings
from creditpde.pricing.legs import Curve
from creditpde.pricing.sampling import sample_mean
from creditpde.results import Valuation


def laplace_bond(job: Job, firms: Firms) -> Valuation:
    bond, (firm,) = require(job.contract, Bond, "contract"), firms.values()
    schedule, discount, errors = bond_schedule(bond, job.market), job.market.discount_curve, [0.0]
    if firm.clock is None:
        answer = price_bond(bond, schedule, discount, passage_curves(firm, errors), landmarks(firm))
    else:
        answer = price_bond(bond, schedule, discount, _quoted_curves(firm.clock.curve, firm.recovery), firm.breaks)
    at_stake = bond.notional * float(discount(schedule.stops).max()) * (2 + bond.coupon_bp / 1e4 * schedule.end)
    return replace(
        answer,
        reference_default_probability=float(default_probability(firm, np.array([schedule.end]))[0][0]),
        error_estimate=(answer.error_estimate or 0.0) + at_stake * max(errors),
    )


def grid_bond(job: Job, firms: Firms) -> Valuation:
    bond, (firm,) = require(job.contract, Bond, "contract"), firms.values()
    schedule, discount = bond_schedule(bond, job.market), job.market.discount_curve
    at_maturity = float(discount(schedule.end))

    def recovered(times: Array, positions: Array) -> Array:
        paid = discount(times) if bond.recovery_paid == "default" else at_maturity * (bond.recovery_paid != "never")
        return np.asarray(paid * firm.recovery_at(positions))

    unpaid = firm_problem(firm, schedule.end, np.append(schedule.stops, discount.breaks))
    axis = replace(unpaid.x, lower=pde.Dirichlet(pde.Vectorized(recovered)))
    coupons = CashFlows(schedule, discount, 0.0, bond.coupon_bp / 1e4).coupons
    problems = [replace(unpaid, x=axis, terminal=at_maturity, events=coupons), default_problem(unpaid)]
    found = pde.refine(
        unpaid, lambda mesh: [value_at_start(each, mesh, firm) for each in problems], grid_settings(job.solver)
    )
    value, default = found.value.tolist()
    return Valuation(
        value=bond.notional * max(value, 0.0),
        reference_default_probability=min(max(default, 0.0), 1.0),
        error_estimate=found.error_estimate and bond.notional * found.error_estimate,
        details=grid_details(found),
    )


def simulated_bond(job: Job, firms: Firms) -> Valuation:
    from creditpde.models.structural.monte_carlo import simulator_for

    bond = require(job.contract, Bond, "contract")
    schedule, discount = bond_schedule(bond, job.market), job.market.discount_curve
    simulate = simulator_for(job, firms, schedule.end)

    def draw(generator: np.random.Generator, paths: int) -> Array:
        defaults = simulate(generator, paths)
        times, recoveries = defaults.times[:, 0], 1 - simulate.losses(defaults)[:, 0]
        return np.vstack([bond_payoffs(bond, schedule, discount, times, recoveries), np.isfinite(times)])

    sample = sample_mean(draw, job.solver, controlled=slice(1))
    return Valuation(
        value=bond.notional * float(sample.mean[0]),
        reference_default_probability=float(sample.mean[1]),
        error_estimate=bond.notional * float(sample.error[0]),
        standard_error=bond.notional * float(sample.standard_error[0]),
        details={"paths": sample.paths},
    )


def _quoted_curves(curve: SurvivalCurve, recovery: float) -> Curve:
    def curves(times: Array) -> Array:
        density = curve.rate(times) * curve(times)
        return np.array([curve(times), density, (1 - recovery) * density])

    return curves
