"""`kind = "self-exciting"`: one point process for a whole portfolio, so there are no name sections."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Concatenate, ParamSpec, TypeVar

from creditpde.calibration.self_exciting import calibrate, fitted
from creditpde.families.family import Family, Pricer, Route
from creditpde.families.obstacles import grid_keys, grid_or_simulation_keys
from creditpde.job import Job
from creditpde.models.self_exciting import PortfolioQuotes, SelfExciting
from creditpde.pricing.self_exciting import closed_form, monte_carlo
from creditpde.results import Result

Rest = ParamSpec("Rest")
Answer = TypeVar("Answer", bound=Result)


def _after_fit(run: Callable[Concatenate[Job, Rest], Answer]) -> Callable[Concatenate[Job, Rest], Answer]:
    def fit_and_run(job: Job, /, *rest: Rest.args, **named: Rest.kwargs) -> Answer:
        job, assumptions = fitted(job)
        answer = run(job, *rest, **named)
        return replace(answer, assumptions=assumptions + answer.assumptions)

    return fit_and_run


def _routes(method: str, run: Pricer, simulate: Pricer, time_change: Pricer) -> list[Route[Pricer]]:
    return [
        Route(method, _after_fit(run), obstacle=grid_or_simulation_keys),
        Route("monte-carlo", _after_fit(simulate), obstacle=grid_keys),
        Route("time-change", _after_fit(time_change), obstacle=grid_keys),
    ]


_SWAPS = (monte_carlo.price_swap, partial(monte_carlo.price_swap, exact=False))
_BONDS = (monte_carlo.price_bond, partial(monte_carlo.price_bond, exact=False))
_LAYERS = _routes("fourier", closed_form.price_layer, *_SWAPS)

FAMILY = Family(
    model=SelfExciting,
    name=None,
    pricers={
        "cds": _routes("closed-form", closed_form.price_cds, *_SWAPS),
        "bond": _routes("closed-form", closed_form.price_first_default_bond, *_BONDS),
        "index": _routes("closed-form", closed_form.price_index, *_SWAPS),
        "tranche": _LAYERS,
        "nth-to-default": _LAYERS,
    },
    survival=[
        Route("closed-form", _after_fit(closed_form.survival), obstacle=grid_or_simulation_keys),
        Route("monte-carlo", _after_fit(monte_carlo.survival), obstacle=grid_keys),
        Route("time-change", _after_fit(partial(monte_carlo.survival, exact=False)), obstacle=grid_keys),
    ],
    calibrate=calibrate,
    calibration=PortfolioQuotes,
)
