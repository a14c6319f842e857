"""`kind = "affine"`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Concatenate, ParamSpec, TypeVar

from creditpde.calibration.affine import AffineFit, calibrate, fit_for_pricing, needs_fit
from creditpde.families.family import Family, Feature, Route
from creditpde.families.obstacles import grid_keys, grid_or_simulation_keys, simulation_keys
from creditpde.job import Job
from creditpde.models.affine import Affine, AffineName
from creditpde.pricing.affine import closed_form, cva, grid, half_space, monte_carlo, obstacles
from creditpde.pricing.affine.contracts import closes_out
from creditpde.results import Result, Valuation

Answer = TypeVar("Answer", bound=Result)
Rest = ParamSpec("Rest")

_PARTIES: tuple[Feature, ...] = ("seller", "buyer", "sold")
_CDS: tuple[Feature, ...] = (*_PARTIES, "upfront")


def _fitted(run: Callable[Concatenate[Job, Rest], Answer]) -> Callable[Concatenate[Job, Rest], Answer]:
    """A job with quotes is calibrated first."""

    def fit_and_run(job: Job, /, *arguments: Rest.args, **keywords: Rest.kwargs) -> Answer:
        if not needs_fit(job):
            return run(job, *arguments, **keywords)
        fit = fit_for_pricing(job)
        answer = run(fit.job, *arguments, **keywords)
        assumptions = tuple(dict.fromkeys(fit.assumptions + answer.assumptions))
        return replace(answer, assumptions=assumptions, notices=fit.notices + answer.notices)

    return fit_and_run


def _to_closed_form(job: Job) -> str | None:
    return obstacles.to_closed_form(job) or grid_or_simulation_keys(job)


def _to_grid(job: Job) -> str | None:
    return obstacles.to_grid(job) or simulation_keys(job)


def _to_simulation(job: Job) -> str | None:
    return obstacles.idle_collateral(job) or grid_keys(job)


def _cds_on_the_grid(job: Job) -> Valuation:
    return cva.price_with_closeout(job) if closes_out(job) else grid.price_swap(job)


FAMILY = Family(
    model=Affine,
    name=AffineName,
    pricers={
        "cds": (
            Route("closed-form", _fitted(closed_form.price_swap), _CDS, _to_closed_form),
            Route("pde", _fitted(_cds_on_the_grid), (*_CDS, "collateral"), _to_grid),
            Route("monte-carlo", _fitted(monte_carlo.price_swap), (*_CDS, "collateral"), _to_simulation),
        ),
        "nth-to-default": (
            Route("closed-form", _fitted(closed_form.price_swap), ("basket",), _to_closed_form),
            Route("pde", _fitted(grid.price_swap), ("basket",), _to_grid),
            Route("monte-carlo", _fitted(monte_carlo.price_swap), ("basket",), _to_simulation),
        ),
        "cds-option": (
            Route("fourier", _fitted(half_space.price_by_fourier), _PARTIES, _to_closed_form),
            Route("half-space", _fitted(half_space.price_by_half_space), _PARTIES, _to_closed_form),
            Route("pde", _fitted(grid.price_option), _PARTIES, _to_grid),
            Route("monte-carlo", _fitted(monte_carlo.price_option), _PARTIES, _to_simulation),
        ),
        "bond": (
            Route("closed-form", _fitted(closed_form.price_bond), (), _to_closed_form),
            Route("pde", _fitted(grid.price_bond), (), _to_grid),
            Route("monte-carlo", _fitted(monte_carlo.price_bond), (), _to_simulation),
        ),
    },
    survival=(
        Route("closed-form", _fitted(closed_form.survival), ("basket", *_PARTIES), _to_closed_form),
        Route("pde", _fitted(grid.survival), ("basket", *_PARTIES), _to_grid),
        Route("monte-carlo", _fitted(monte_carlo.survival), ("basket", *_PARTIES), _to_simulation),
    ),
    calibrate=calibrate,
    calibration=AffineFit,
    has_own_rates=lambda job: True,
)
