"""Routes that first fit a job to the market: to its quotes by least squares, and to its rates by a shift."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Concatenate, ParamSpec, TypeVar

from creditpde.errors import InputError
from creditpde.job import Job
from creditpde.market.short_rate import SHIFT_ASSUMPTION
from creditpde.pricing.family import Family, Pricer
from creditpde.quoted import QuotedName
from creditpde.results import Calibration, Result, Valuation

Rest = ParamSpec("Rest")
Answer = TypeVar("Answer", bound=Result)

_WORST_FIT = 0.05


def awaits_fit(job: Job) -> bool:
    quoted = any(isinstance(name, QuotedName) and name.has_quotes for name in job.names.values())
    return quoted or job.calibration is not None


def fitted_first(family: Family) -> Family:
    """The family with every route run on the fitted job. A misfit is reported, and a gross one refused."""
    if (fit := family.calibrate) is None:
        return family
    pricers = {
        kind: [replace(route, run=_after_fit(fit, route.run)) for route in routes]
        for kind, routes in family.pricers.items()
    }
    survival = [replace(route, run=_after_fit(fit, route.run)) for route in family.survival]
    return replace(family, pricers=pricers, survival=survival)


def noting_the_shift(family: Family) -> Family:
    """The family with every price saying so if the market's rates shifted the model's own."""

    def noted(run: Pricer, job: Job) -> Valuation:
        priced, shifted = run(job), job.market.has_rates and family.has_own_rates(job)
        return replace(priced, assumptions=priced.assumptions + (SHIFT_ASSUMPTION,) * shifted)

    pricers = {
        kind: [replace(route, run=partial(noted, route.run)) for route in routes]
        for kind, routes in family.pricers.items()
    }
    return replace(family, pricers=pricers)


def _after_fit(
    fit: Callable[[Job], Calibration], run: Callable[Concatenate[Job, Rest], Answer]
) -> Callable[Concatenate[Job, Rest], Answer]:
    def fit_and_run(job: Job, /, *rest: Rest.args, **named: Rest.kwargs) -> Answer:
        if not awaits_fit(job):
            return run(job, *rest, **named)
        if (found := fit(job)).average_error > _WORST_FIT:
            raise InputError(
                f"the model misses its quotes by {found.average_error:.1%} on average, and {_WORST_FIT:.0%} is the "
                "limit here: fit more parameters, or accept the fit by calibrating first and using the fitted job"
            )
        answer = run(found.job, *rest, **named)
        fitted = f"the model was first fitted to the quotes, with an average error of {found.average_error:.2%}"
        assumptions = tuple(dict.fromkeys((*found.assumptions, *answer.assumptions)))
        notices = tuple(dict.fromkeys((fitted, *found.notices, *answer.notices)))
        return replace(answer, assumptions=assumptions, notices=notices)

    return fit_and_run
