"""Valuations from a closed-form default probability, whichever of the two models gives it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds
from creditpde.contracts.schedules import bond_schedule, resolve_schedule
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.pricing.legs import Legs
from creditpde.pricing.portfolio import price_portfolio_legs
from creditpde.pricing.probabilities import survival_result
from creditpde.results import Survival, Valuation


class DefaultLaw(Protocol):
    def default_probability(self, times: Array) -> tuple[Array, float]: ...


LawOf: TypeAlias = Callable[[Job], DefaultLaw]


def survival(law_of: LawOf, job: Job, times: Array) -> Survival:
    return survival_result(times, *law_of(job).default_probability(times))


def cds(law_of: LawOf, job: Job) -> Valuation:
    schedule = resolve_schedule(require(job.contract, Cds, "contract"), job.market)
    return cds_valuation(job, schedule, *unit_legs(law_of(job), schedule, job.market.discount_curve))


def bond(law_of: LawOf, job: Job) -> Valuation:
    schedule = bond_schedule(require(job.contract, Bond, "contract"), job.market)
    return bond_valuation(job, schedule, *unit_legs(law_of(job), schedule, job.market.discount_curve))


def unit_legs(
    law: DefaultLaw, schedule: Schedule, discount: DiscountCurve, breaks: ArrayLike = ()
) -> tuple[Legs, float]:
    """The legs for a loss of one, and the default probability to maturity.

    They are integrated by parts, from a probability of zero just before today, so a default at once is covered.
    """

    def curves(times: Array) -> Array:
        defaulted = law.default_probability(times)[0] * (times > 0)
        return np.array([defaulted, 1 - defaulted])

    probabilities, error = law.default_probability(schedule.stops)
    return price_portfolio_legs(schedule, discount, curves, error, breaks), float(probabilities[-1])


def cds_valuation(job: Job, schedule: Schedule, legs: Legs, default_probability: float) -> Valuation:
    """From the legs for a loss of one."""
    if legs.annuity <= legs.rebate:
        raise InputError("reference: it defaults before any premium is due, so the swap has no par spread")
    legs = replace(legs, protection=(1 - job.references[0].recovery) * max(legs.protection, 0.0))
    swap = require(job.contract, Cds, "contract")
    valuation = legs.with_upfront(swap, schedule, job.market.discount_curve).valuation(swap)
    return replace(valuation, reference_default_probability=default_probability)


def bond_valuation(job: Job, schedule: Schedule, legs: Legs, default_probability: float) -> Valuation:
    """From the legs for a loss of one, whose error covers the discounted probability as well."""
    contract, at_maturity = require(job.contract, Bond, "contract"), float(job.market.discount_curve(schedule.end))
    recovered = {"default": legs.protection, "maturity": at_maturity * default_probability, "never": 0.0}
    recovery, coupon = job.references[0].recovery, contract.coupon_bp / 1e4
    value = (
        coupon * legs.annuity + at_maturity * (1 - default_probability) + recovery * recovered[contract.recovery_paid]
    )
    return Valuation(
        value=contract.notional * value,
        reference_default_probability=default_probability,
        error_estimate=contract.notional * legs.error * (1 + coupon + recovery),
    )
