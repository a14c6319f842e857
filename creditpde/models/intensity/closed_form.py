"""Everything that is linear in the survival of sets of names, from the Riccati solution."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds, Swap
from creditpde.contracts.schedules import bond_schedule
from creditpde.job import Job, require
from creditpde.models.intensity.curves import SetSurvival, sets_obstacle, survivor_sets
from creditpde.models.intensity.system import System
from creditpde.models.intensity.terms import job_legs, probability_sets, reported_sets
from creditpde.models.intensity.transform import closed_form_obstacle
from creditpde.pricing.bonds import price_bond
from creditpde.pricing.counterparty import one_party_valuation, with_probabilities
from creditpde.pricing.isda import CURVE_ERROR
from creditpde.pricing.legs import Curve, Legs, price_legs
from creditpde.pricing.probabilities import survival_result
from creditpde.pricing.terms import basket_order, closes_out, job_schedule
from creditpde.results import Survival, Valuation

_ROUGHER = 1000.0


def obstacle(job: Job, system: System) -> str | None:
    if closes_out(job):
        return 'a risk-free close-out has no closed form; it takes contract.closeout = "none"'
    if job.contract is not None and job.seller and job.buyer:
        return "it cannot part the CVA from the DVA"
    rate = system.rate_weights[None] * (job.contract is not None)
    return closed_form_obstacle(system.model, rate) or sets_obstacle(system, basket_order(job))


def default_curves(system: System, sets: Array, multiples: Array, covered: Array) -> Curve:
    """The curves that `price_legs` takes. Only the default of a `covered` name is paid for."""
    payments = covered * np.array([np.ones(covered.size), 1 - system.recoveries])
    return partial(SetSurvival(system, sets).curves, multiples=multiples, payments=payments)


def name_curves(system: System, row: int) -> Curve:
    alone = np.eye(len(system.loadings))[row]
    return default_curves(system, alone[None], np.ones(1), alone)


def default_probabilities(system: System, sets: Array, times: Array) -> Array:
    """For each set, the probability that some member has defaulted."""
    return np.asarray(-np.expm1(SetSurvival(system, sets).logs(times)))


def risk_free_legs(job: Job, system: System) -> Legs | None:
    """The legs from which a risky party's adjustments are taken if there is one, and they have a closed form."""
    if not (job.seller or job.buyer) or closed_form_obstacle(system.model, system.loadings[:1] + system.rate_weights):
        return None
    return _legs(job, system, name_curves(system, 0))


def survival(job: Job, system: System, times: Array) -> Survival:
    sets = probability_sets(system)
    fine, rough = (default_probabilities(each, sets, times) for each in (system, _rough(system)))
    return survival_result(times, fine[-1], float(np.abs(fine - rough).max()) + 10 * system.tolerance, fine[:-1])


def swap(job: Job, system: System) -> Valuation:
    """A CDS, or an n-th to default."""
    valuation = _with_error(partial(_swap, job), system, require(job.contract, Swap, "contract").notional)
    if not isinstance(job.contract, Cds):
        return valuation
    defaulted = default_probabilities(system, reported_sets(system), job_schedule(job).stops[-1:])
    return with_probabilities(valuation, job, defaulted.ravel())


def bond(job: Job, system: System) -> Valuation:
    terms = require(job.contract, Bond, "contract")
    schedule = bond_schedule(terms, job.market)

    def value(each: System) -> Valuation:
        return price_bond(terms, schedule, each.zero_curve, name_curves(each, 0), each.breaks)

    return _with_error(value, system, terms.notional)


def _swap(job: Job, system: System) -> Valuation:
    terms, names = require(job.contract, Swap, "contract"), len(system.loadings)
    covered = (np.arange(names) < len(job.references)).astype(float)
    legs = _legs(job, system, default_curves(system, *survivor_sets(names, basket_order(job)), covered))
    if covered.all():
        return legs.valuation(terms)
    safe = _legs(job, system, name_curves(system, 0))
    lost = safe.value(terms.coupon) - legs.value(terms.coupon)
    return one_party_valuation(job, replace(safe, error=safe.error + legs.error), lost, legs.par_spread_bp)


def _legs(job: Job, system: System, curves: Curve) -> Legs:
    legs = price_legs(job_schedule(job), system.zero_curve, curves, system.breaks)
    return job_legs(job, system, legs.protection, legs.annuity, legs.error)


def _with_error(value: Callable[[System], Valuation], system: System, notional: float) -> Valuation:
    fine, rough = value(system), value(_rough(system))
    change = abs(fine.value - rough.value) + abs((fine.risk_free_value or 0) - (rough.risk_free_value or 0))
    floor = (10 * system.tolerance + CURVE_ERROR) * max(notional, abs(fine.value))
    return replace(fine, error_estimate=(fine.error_estimate or 0) + change + floor)


def _rough(system: System) -> System:
    return replace(system, tolerance=_ROUGHER * system.tolerance)
