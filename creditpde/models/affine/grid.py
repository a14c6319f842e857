"""Contracts and survival on the grid, for one or two moving factors.

The grid runs up to the first default. What is paid then is known in closed form, and is the equation's source.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, Swap
from creditpde.job import Job, require
from creditpde.models.affine.buyer_first import spared_by_the_buyer
from creditpde.models.affine.closed_form import described, survival_masks, swap_legs
from creditpde.models.affine.contracts import as_legs, bond_parts, ended_by, risk_free_swap, without_closeout
from creditpde.models.affine.flows import AffineSwap
from creditpde.models.affine.option import Underlying
from creditpde.models.affine.plane import Plane
from creditpde.models.affine.setting import USUAL, Setting
from creditpde.models.affine.terms import Terms
from creditpde.pde import Event, Mesh, Problem, Vectorized, refine, roll_back
from creditpde.pricing.grid import OPTION_CAUTION, grid_settings, positive_part, widened, with_grid_errors
from creditpde.pricing.probabilities import survival_result
from creditpde.results import Survival, Valuation

# The rest of the tolerance is for the closed forms that a solve leans on.
GRID_SHARE = 0.85


def price_swap(job: Job) -> Valuation:
    """A swap that ends at the first default of anybody. The swaps with safer parties come in closed form."""
    contract, swap = require(job.contract, Swap, "contract"), risk_free_swap(job)
    risky, plane = ended_by(swap, "seller", "buyer"), Plane.of(swap.setting.process, swap.schedule.end)
    problems = [_cash_flows(plane, [(risky, rows)]) for rows in ([1.0, 0.0, 0.0], [0.0, 1.0, 0.0])]

    def measure(mesh: Mesh) -> list[float]:
        protection, annuity = (plane.today(problem, mesh) for problem in problems)
        return [protection - contract.coupon * annuity, protection, annuity]

    solved = refine(problems[0], measure, grid_settings(job.solver, GRID_SHARE), slice(2))
    legs, tolerance = as_legs(swap, *solved.value[1:]), job.solver.tolerance / 20 / (1 + contract.coupon)
    safer = [
        legs if each.cover == risky.cover else swap_legs(each, tolerance)[0]
        for each in (swap, ended_by(swap, "seller"))
    ]
    spared, error = spared_by_the_buyer(swap, contract.coupon, tolerance)
    valuation = without_closeout(job, safer[0], safer[1], legs, spared)
    others = USUAL.tolerance + error + sum(each.error for each in safer) * (1 + contract.coupon)
    return described(job, with_grid_errors(valuation, solved, contract.notional, others), swap)


def price_bond(job: Job) -> Valuation:
    parts, notional = bond_parts(job), require(job.contract, Bond, "contract").notional
    swap = parts[0][0]
    plane = Plane.of(swap.setting.process, swap.schedule.end)
    problem = _cash_flows(plane, parts)
    solved = refine(problem, partial(plane.today, problem), grid_settings(job.solver, GRID_SHARE))
    valuation = Valuation(value=notional * float(solved.value), error_estimate=None)
    return described(job, with_grid_errors(valuation, solved, notional, USUAL.tolerance), swap)


def price_option(job: Job) -> Valuation:
    underlying = Underlying.of(job)
    plane = Plane.of(underlying.swap.setting.process, underlying.expiry)
    problem = plane.discounted_problem(
        terminal=lambda *state: positive_part(plane.rows(underlying.payoff, state)[0], range(len(state)))
    )
    settings = grid_settings(job.solver, GRID_SHARE / OPTION_CAUTION)
    solved = widened(refine(problem, partial(plane.today, problem), settings), OPTION_CAUTION)
    return with_grid_errors(
        underlying.valuation(float(solved.value)), solved, underlying.option.notional, underlying.error
    )


def survival(job: Job, times: Array) -> Survival:
    """The equation does not depend on time, so one backward solve passes through every horizon."""
    setting = Setting.of(job, max(float(times.max()), 1e-6))
    process, plane = setting.process, Plane.of(setting.process, setting.horizon)
    rates = (survival_masks(job, setting) @ process.hits.T > 0) @ process.intensities
    problems = [plane.problem(rate, source=plane.linear(rate)) for rate in rates]

    def defaults(problem: Problem, mesh: Mesh) -> Array:
        history = np.append(plane.at_start(mesh, roll_back(problem, mesh, history=True).early), 0.0)
        return history[mesh.index(setting.horizon - times)]

    def measure(mesh: Mesh) -> Array:
        return np.array([defaults(problem, mesh) for problem in problems])

    solved = refine(problems[0], measure, grid_settings(job.solver), stops=setting.horizon - times)
    return with_grid_errors(survival_result(times, solved.value[0], None, solved.value[1:]), solved)


def _cash_flows(plane: Plane, parts: Sequence[tuple[AffineSwap, list[float]]]) -> Problem:
    """The value of the given multiples of some swaps' rows."""

    def source(times: Array, *state: Array) -> Array:
        flows = [
            flow.terms.combine(rows)
            for swap, rows in parts
            for flow in swap.running_flows(times.ravel(), USUAL.tolerance)
        ]
        return np.asarray(sum(plane.each(terms, state) for terms in flows))

    def cash(coupon: Terms, *state: Array) -> Array:
        return np.asarray(plane.each(coupon, state)[0])

    events = [
        Event(time, cash=partial(cash, flow.terms.combine(rows).select([period])))
        for swap, rows in parts
        for flow in swap.coupon_flows(USUAL.tolerance)
        for period, time in enumerate(swap.schedule.period_ends.tolist())
    ]
    return plane.discounted_problem(source=Vectorized(source), events=events, breaks=parts[0][0].edges(np.inf))
