"""Valuations by the matrix ODE: one or two names with contagion, and the first default of any number."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds, NthToDefault
from creditpde.contracts.schedules import bond_schedule, resolve_schedule
from creditpde.job import Job, require
from creditpde.market.schedule import Schedule
from creditpde.models.shot_noise.curves import (
    RegimeDiscount,
    discount_of,
    first_default_curves,
    settled,
    system_of,
    with_loss,
)
from creditpde.models.shot_noise.defaults import converge, first_default, has_own_curves, own_curves
from creditpde.models.shot_noise.system import System
from creditpde.pricing.counterparty import one_party_valuation, with_probabilities
from creditpde.pricing.legs import Legs
from creditpde.pricing.probabilities import survival_result
from creditpde.pricing.terms import basket_order, job_schedule, last_payment
from creditpde.results import Survival, Valuation
from creditpde.transforms.collocation import TimeNodes


def survival(job: Job, times: Array) -> Survival:
    system = system_of(job)
    defaults, error = default_probabilities(system, times, job.solver.tolerance)
    if has_own_curves(system):
        return survival_result(times, defaults[0], error, defaults[1:])
    notice = "with contagion among more than two names, only the monte-carlo method gives the marginals"
    return replace(survival_result(times, defaults[0], error), notices=(notice,))


def default_probabilities(system: System, times: Array, tolerance: float) -> tuple[Array, float]:
    """A row for the first default, and one for each name where a formula exists."""
    system = system.undiscounted()

    def compute(nodes: TimeNodes) -> tuple[Array, Array]:
        densities = [first_default(system, nodes)[1].sum(axis=0)]
        densities += [own_curves(system, nodes, name)[1] for name in range(system.names * has_own_curves(system))]
        found = np.sum(densities, axis=1) @ nodes.integration(times).T
        return found, found

    return converge(compute, system, float(times.max()), tolerance)


def converged_legs(job: Job, schedule: Schedule, curves: Callable[[TimeNodes], Sequence[Array]]) -> list[Legs]:
    """The legs on each set of curves, with the error of the curves added."""
    system = system_of(job)

    def compute(nodes: TimeNodes) -> tuple[list[Legs], Array]:
        rates = RegimeDiscount(system, nodes, schedule, discount_of(job))
        found = [settled(rates.legs(nodes.interpolant(each)), job, schedule) for each in curves(nodes)]
        return found, np.array([(legs.protection, legs.annuity) for legs in found])

    found, error = converge(compute, system, last_payment(schedule), job.solver.tolerance)
    return [replace(legs, error=legs.error + error) for legs in found]


def price_cds(job: Job) -> Valuation:
    """With a risky party, the contract just ends at that party's default."""
    cds = require(job.contract, Cds, "contract")
    risk_free, *ending = cds_legs(job)
    if not ending:
        return described(job, risk_free.valuation(cds))
    cost = risk_free.value(cds.coupon) - ending[0].value(cds.coupon)
    valuation = one_party_valuation(job, risk_free, cost, ending[0].par_spread_bp)
    error = cds.notional * (risk_free.error + ending[0].error) * (1 + cds.coupon)
    return described(job, replace(valuation, error_estimate=error))


def described(job: Job, valuation: Valuation) -> Valuation:
    """With the default probabilities of a CDS's one or two names."""
    defaulted, _ = default_probabilities(system_of(job), np.array([job_schedule(job).end]), 1e-6)
    return with_probabilities(valuation, job, np.roll(defaulted[:, 0], -1))


def price_basket(job: Job) -> Valuation:
    """The second default of two is both names' own defaults less the first."""
    system, basket = system_of(job), require(job.contract, NthToDefault, "contract")

    def curves(nodes: TimeNodes) -> list[Array]:
        first = first_default_curves(system, *first_default(system, nodes))
        if basket_order(job) == 1:
            return [first]
        return [sum((with_loss(own_curves(system, nodes, k), system.recovery[k]) for k in (0, 1)), -first)]

    return converged_legs(job, resolve_schedule(basket, job.market), curves)[0].valuation(basket)


def price_bond(job: Job) -> Valuation:
    system, bond = system_of(job), require(job.contract, Bond, "contract")
    schedule, discount = bond_schedule(bond, job.market), discount_of(job)

    def compute(nodes: TimeNodes) -> tuple[Valuation, Array]:
        curves = nodes.interpolant(with_loss(own_curves(system, nodes, 0), system.recovery[0]))
        found = RegimeDiscount(system, nodes, schedule, discount).bond_value(bond, curves)
        return found, np.array([found.value / bond.notional])

    found, error = converge(compute, system, schedule.end, job.solver.tolerance)
    return replace(found, error_estimate=(found.error_estimate or 0.0) + bond.notional * error)


def cds_legs(job: Job) -> list[Legs]:
    """The risk-free legs and, with a second name, those that end at its default with nothing paid.

    In the risk-free legs that party pays in full, but its default still raises the reference's intensity.
    """
    system = system_of(job)

    def curves(nodes: TimeNodes) -> list[Array]:
        found = [own_curves(system, nodes, 0)]
        if system.names > 1:
            alive, densities = first_default(system, nodes)
            found.append(np.array([alive, densities[0]]))
        return [with_loss(each, system.recovery[0]) for each in found]

    return converged_legs(job, resolve_schedule(require(job.contract, Cds, "contract"), job.market), curves)
