"""Valuations on the grid. Rates are deterministic, so one forward solve gives all that a contract needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds, Contract, EquityOption
from creditpde.contracts.schedules import bond_schedule, resolve_schedule
from creditpde.job import Job, require
from creditpde.market.schedule import Schedule
from creditpde.models.hybrid.closed_form import bond_valuation, cds_valuation, unit_legs
from creditpde.models.hybrid.generators import Motion, barrier_motion, share_motion
from creditpde.models.hybrid.names import firm_of, share_of
from creditpde.models.hybrid.options import forward_of
from creditpde.models.hybrid.sections import CreditGrades
from creditpde.pde import Mesh, refine, roll_forward
from creditpde.pricing.equity_options import expiry_of, option_valuation
from creditpde.pricing.grid import grid_details, grid_settings
from creditpde.pricing.legs import Legs
from creditpde.pricing.probabilities import survival_result
from creditpde.results import Survival, Valuation

FromLegs: TypeAlias = Callable[[Job, Schedule, Legs, float], Valuation]

_SHORTEST_HORIZON = 1e-6


@dataclass(frozen=True)
class _SteppedLaw:
    """The default probability of one solve, linear within each step."""

    years: Array
    defaulted: Array

    def default_probability(self, times: Array) -> tuple[Array, float]:
        return np.interp(times, self.years, self.defaulted), 0.0


def survival(job: Job, times: Array) -> Survival:
    motion = _motion(job, max(float(times.max()), _SHORTEST_HORIZON))

    def measure(mesh: Mesh) -> Array:
        return _law(motion, mesh).default_probability(times)[0]

    found = refine(motion.problem, measure, grid_settings(job.solver), stops=motion.clock(times))
    return replace(survival_result(times, found.value, found.error_estimate), details=grid_details(found))


def cds(job: Job) -> Valuation:
    swap = require(job.contract, Cds, "contract")
    return _from_legs(job, resolve_schedule(swap, job.market), swap.coupon, cds_valuation)


def bond(job: Job) -> Valuation:
    contract = require(job.contract, Bond, "contract")
    return _from_legs(job, bond_schedule(contract, job.market), contract.coupon_bp / 1e4, bond_valuation)


def option(job: Job) -> Valuation:
    expiry, discount = expiry_of(job), job.market.discount_curve
    motion = share_motion(share_of(job), discount, expiry, require(job.contract, EquityOption, "contract").strike)

    def measure(mesh: Mesh) -> Array:
        forward = roll_forward(motion.problem, mesh, motion.start)
        return np.array([forward.value, 1 - forward.survival[-1]])

    found = refine(motion.problem, measure, grid_settings(job.solver, 0.99 / max(float(discount(expiry)), 1)))
    capped, defaulted = found.value.tolist()
    answer = option_valuation(job, forward_of(job), capped, found.error_estimate, min(max(defaulted, 0.0), 1.0))
    return replace(answer, details={**answer.details, **grid_details(found)})


def _from_legs(job: Job, schedule: Schedule, coupon: float, valuation: FromLegs) -> Valuation:
    """A value is at most the sum of three parts, so each gets a third of the tolerance."""
    motion, discount = _motion(job, schedule.end), job.market.discount_curve
    at_maturity = max(float(discount(schedule.end)), 1)

    def measure(mesh: Mesh) -> Array:
        law = _law(motion, mesh)
        legs, defaulted = unit_legs(law, schedule, discount, breaks=law.years)
        return np.array([legs.protection, coupon * legs.annuity, at_maturity * defaulted, legs.annuity])

    stops = motion.clock(np.append(0.0, schedule.stops))
    found = refine(motion.problem, measure, grid_settings(job.solver, 1 / 3), slice(3), stops)
    protection, _, defaulted, annuity = found.value.tolist()
    legs = Legs(protection, annuity, schedule.rebate(discount))
    answer = valuation(job, schedule, legs, min(max(defaulted / at_maturity, 0), 1))
    notional = require(job.contract, Contract, "contract").notional
    error = None if found.errors is None else notional * float(found.errors[:3].sum())
    return replace(answer, error_estimate=error, details=grid_details(found))


def _motion(job: Job, horizon: float) -> Motion:
    if isinstance(job.model, CreditGrades):
        return barrier_motion(firm_of(job), horizon)
    return share_motion(share_of(job), job.market.discount_curve, horizon)


def _law(motion: Motion, mesh: Mesh) -> _SteppedLaw:
    years = (mesh.times - motion.today) / motion.pace
    return _SteppedLaw(years, 1 - roll_forward(motion.problem, mesh, motion.start).survival)
