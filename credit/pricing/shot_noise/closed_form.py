"""Valuations by the matrix ODE: one or two names with contagion, and the first default of any number."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds, NthToDefault
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.resolve import resolve_schedule
from creditpde.market.schedule import Schedule
from creditpde.models.shot_noise.defaults import converge, first_default, has_own_curves, own_curves
from creditpde.models.shot_noise.system import System
from creditpde.pricing.bonds import bond_schedule
from creditpde.pricing.counterparty import risky_valuation
from creditpde.pricing.legs import Legs
from creditpde.pricing.probabilities import survival_result
from creditpde.pricing.shot_noise.curves import (
    RegimeDiscount,
    first_default_curves,
    last_payment,
    settled,
    system_of,
    with_loss,
)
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
        rates = RegimeDiscount(system, nodes, schedule, job.market.discount_curve)
        found = [
            settled(rates.legs(nodes.interpolant(each)), job, schedule, rates.bond(schedule.settlement))
            for each in curves(nodes)
        ]
        return found, np.array([(legs.protection, legs.annuity) for legs in found])

    found, error = converge(compute, system, last_payment(schedule), job.solver.tolerance)
    return [replace(legs, error=legs.error + error) for legs in found]


def price_cds(job: Job) -> Valuation:
    """With a risky party, the contract just ends at that party's default."""
    cds = require(job.contract, Cds, "contract")
    risk_free, *ending = cds_legs(job)
    if not ending:
        return with_probabilities(job, risk_free.valuation(cds))
    party, sign = risky_party(job)
    valuation = risky_valuation(
        cds, risk_free, party, lambda coupon: sign * (risk_free.value(coupon) - ending[0].value(coupon))
    )
    error = cds.notional * (risk_free.error + ending[0].error) * (1 + cds.coupon)
    return with_probabilities(job, replace(valuation, error_estimate=error))


def risky_party(job: Job) -> tuple[str, float]:
    """The one risky party, and the sign that turns the other side's loss into the buyer's."""
    return ("seller", 1.0) if job.seller is not None else ("buyer", -1.0)


def with_probabilities(job: Job, valuation: Valuation) -> Valuation:
    end = resolve_schedule(require(job.contract, Cds, "contract"), job.market).end
    either, reference, *party = np.clip(
        default_probabilities(system_of(job), np.array([end]), 1e-6)[0][:, 0], 0, 1
    ).tolist()
    return replace(
        valuation,
        reference_default_probability=reference,
        seller_default_probability=party[0] if job.seller is not None else None,
        buyer_default_probability=party[0] if job.buyer is not None else None,
        joint_default_probability=max(reference + party[0] - either, 0.0) if party else None,
    )


def basket_of(job: Job) -> NthToDefault:
    basket = require(job.contract, NthToDefault, "contract")
    if basket.n > len(job.references):
        raise InputError(f"contract.n = {basket.n} should be at most the number of references, {len(job.references)}")
    return basket


def price_basket(job: Job) -> Valuation:
    """The second default of two is both names' own defaults less the first."""
    system, basket = system_of(job), basket_of(job)

    def curves(nodes: TimeNodes) -> list[Array]:
        first = first_default_curves(system, *first_default(system, nodes))
        if basket.n == 1:
            return [first]
        return [sum((with_loss(own_curves(system, nodes, k), system.recovery[k]) for k in (0, 1)), -first)]

    return converged_legs(job, resolve_schedule(basket, job.market), curves)[0].valuation(basket)


def price_name_bond(job: Job) -> Valuation:
    system, bond = system_of(job), require(job.contract, Bond, "contract")
    schedule, discount = bond_schedule(bond, job.market), job.market.discount_curve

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
