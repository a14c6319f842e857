"""`kind = "affine"`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Concatenate, ParamSpec, TypeVar

from creditpde.calibration.affine import AffineFit, calibrate, needs_fit
from creditpde.families.family import Family, Feature, Route
from creditpde.job import Job
from creditpde.models.affine import Affine, AffineName
from creditpde.pricing.affine import closed_form, half_space, monte_carlo, obstacles
from creditpde.results import Result

Answer = TypeVar("Answer", bound=Result)
Rest = ParamSpec("Rest")

_PARTIES: tuple[Feature, ...] = ("seller", "buyer", "sold")


def _fitted(run: Callable[Concatenate[Job, Rest], Answer]) -> Callable[Concatenate[Job, Rest], Answer]:
    """A job with quotes is calibrated first."""

    def fit_and_run(job: Job, /, *arguments: Rest.args, **keywords: Rest.kwargs) -> Answer:
        if not needs_fit(job):
            return run(job, *arguments, **keywords)
        fit = calibrate(job)
        answer = run(fit.job, *arguments, **keywords)
        assumptions = tuple(dict.fromkeys(fit.assumptions + answer.assumptions))
        return replace(answer, assumptions=assumptions, notices=fit.notices + answer.notices)

    return fit_and_run


FAMILY = Family(
    model=Affine,
    name=AffineName,
    pricers={
        "cds": (
            Route("closed-form", _fitted(closed_form.price_swap), _PARTIES, obstacles.to_closed_form),
            Route("monte-carlo", _fitted(monte_carlo.price_swap), (*_PARTIES, "collateral"), obstacles.to_simulation),
        ),
        "nth-to-default": (
            Route("closed-form", _fitted(closed_form.price_swap), ("basket",), obstacles.to_closed_form),
            Route("monte-carlo", _fitted(monte_carlo.price_swap), ("basket",), obstacles.to_simulation),
        ),
        "cds-option": (
            Route("fourier", _fitted(half_space.price_by_fourier), _PARTIES, obstacles.to_closed_form),
            Route("half-space", _fitted(half_space.price_by_half_space), _PARTIES, obstacles.to_closed_form),
            Route("monte-carlo", _fitted(monte_carlo.price_option), _PARTIES, obstacles.to_simulation),
        ),
        "bond": (
            Route("closed-form", _fitted(closed_form.price_bond), (), obstacles.to_closed_form),
            Route("monte-carlo", _fitted(monte_carlo.price_bond), (), obstacles.to_simulation),
        ),
    },
    survival=(
        Route("closed-form", _fitted(closed_form.survival), ("basket", *_PARTIES), obstacles.to_closed_form),
        Route("monte-carlo", _fitted(monte_carlo.survival), ("basket", *_PARTIES), obstacles.to_simulation),
    ),
    calibrate=calibrate,
    calibration=AffineFit,
    has_own_rates=lambda job: True,
)
