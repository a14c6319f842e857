"""The unilateral adjustment of a CDS for one risky party: ∫ E[exposure(u) (−dS of that party)] up to maturity."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.grids.quadrature import gauss_rule, subdivided
from creditpde.job import Job, require
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.models.hypercube import HypercubeName
from creditpde.models.hypercube.closed_form import expectations, swap_legs
from creditpde.models.hypercube.expansion import ORDERS, expand_to_tolerance, form_moments
from creditpde.models.hypercube.inputs import dynamics_of, names_of, reference_of
from creditpde.models.hypercube.own_cube import AffineLegs, OwnCube
from creditpde.pricing.counterparty import one_party_valuation, risky_par_spread_bp, with_probabilities
from creditpde.pricing.legs import Legs
from creditpde.pricing.terms import job_schedule
from creditpde.results import Valuation
from creditpde.transforms.cube_moments import MomentSystem
from creditpde.transforms.legendre_basis import LegendreBasis
from creditpde.transforms.polynomials import Exponents, Polynomial

_LONGEST_PANEL = 0.26


@dataclass(frozen=True)
class RiskyParty:
    """When the party defaults owing v (`sign` times the buyer's value), the other loses `on_debt` v⁺ + `on_value` v."""

    name: HypercubeName
    sign: float
    on_debt: float
    on_value: float

    @classmethod
    def of(cls, job: Job) -> Self:
        place = "seller" if job.seller is not None else "buyer"
        name, settled = names_of(job)[place], require(job.contract, Cds, "contract").closeout == "risk-free"
        return cls(name, 1.0 if place == "seller" else -1.0, (1 - name.recovery) * settled, float(not settled))

    def default_rates(self, own: OwnCube, times: Array) -> dict[int, Array]:
        """−dS/dt times the reference's Y, averaged over the other blocks: for each power of Y, forms on (1, Z)."""
        rate = own.dynamics.flow(own.dynamics.survival(self.name)) * -1.0
        if not rate.terms:
            return {}
        others, _ = expectations(own.dynamics, [_without(powers, own.variables) for powers in rate.terms], times)
        forms: dict[int, Array] = {}
        for (exponents, coefficient), mean in zip(rate.terms.items(), others, strict=True):
            y, *x = exponents[own.variables]
            form = forms.setdefault(1 + y + sum(x), np.zeros((1 + len(x), times.size)))
            form[1 + x.index(1) if any(x) else 0] += coefficient * mean
        return forms


def exposure_rule(schedule: Schedule, discount: DiscountCurve, count: int) -> tuple[Array, Array]:
    """Gauss times and weights between coupons and rate changes, graded towards today, where exposure moves like √t."""
    edges = subdivided(np.union1d(0.0, schedule.stops), _LONGEST_PANEL)
    edges = np.union1d(edges, discount.breaks[discount.breaks < schedule.end])
    times, weights = gauss_rule(np.union1d(edges, edges[1] / np.array([4.0, 16.0])), count)
    return times.ravel(), weights.ravel()


def risky_valuation(job: Job, legs: Legs, loss: float, par_spread_bp: float | None) -> Valuation:
    """`loss` is the other side's expected one on the risky party's default, per unit notional."""
    party, dynamics = RiskyParty.of(job), dynamics_of(job)
    reference, other = dynamics.survival(reference_of(job)), dynamics.survival(party.name)
    alive, _ = expectations(dynamics, [reference, other, reference * other], np.array([job_schedule(job).end]))
    return with_probabilities(one_party_valuation(job, legs, party.sign * loss, par_spread_bp), job, 1 - alive[:, 0])


def with_par_spread(job: Job, adjust: Callable[[float], Valuation]) -> Valuation:
    """`adjust(coupon)` values the other side's loss for a unit notional, with the method's error and details."""
    swap, legs, sign = require(job.contract, Cds, "contract"), swap_legs(job), RiskyParty.of(job).sign
    par_spread_bp = risky_par_spread_bp(legs, lambda coupon: sign * adjust(coupon).value, job.solver.tolerance)
    loss = adjust(swap.coupon)
    priced = risky_valuation(job, legs, loss.value, par_spread_bp)
    error = None if loss.error_estimate is None else swap.notional * loss.error_estimate + (priced.error_estimate or 0)
    return replace(priced, error_estimate=error, details=loss.details)


def risky_swap(job: Job) -> Valuation:
    """By moments: the exposure at each time is a CDS option."""
    own, party, schedule = OwnCube.of(job), RiskyParty.of(job), job_schedule(job)

    @cache
    def default_measure(basis: LegendreBasis) -> tuple[AffineLegs, Array]:
        # The rule in time grows with the order, so the change between orders covers it too.
        times, weights = exposure_rule(schedule, job.market.discount_curve, 2 + ORDERS.index(basis.order))
        measure = np.zeros((basis.size, times.size))
        for power, forms in party.default_rates(own, times).items():
            moments = MomentSystem(own.process, basis, power=power).solve(times)[:, :, 0].T
            measure += basis.times_affine(forms * weights, moments)
        return AffineLegs.of(job, own, schedule, times), measure

    def adjust(coupon: float) -> Valuation:
        def evaluate(basis: LegendreBasis) -> tuple[Array, float]:
            legs, measure = default_measure(basis)
            ramp, series = form_moments(basis, party.sign * legs.value(coupon), measure)
            debt, error = ramp.expectation(series)
            owed = (ramp.centre * series[0] + ramp.radius * series[1]).sum()
            return np.array([party.on_debt * debt + party.on_value * owed]), party.on_debt * error

        found = expand_to_tolerance(evaluate, own.process, schedule.end, job.solver)
        return Valuation(value=float(found.values[0]), error_estimate=found.error, details={"order": found.order})

    return with_par_spread(job, adjust)


def _without(exponents: Exponents, variables: slice) -> Polynomial:
    kept = np.array(exponents)
    kept[variables] = 0
    return Polynomial({tuple(kept.tolist()): 1.0})
