"""`kind = "intensity"`: default intensities that load on square-root factors with jumps."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from creditpde.arrays import Array
from creditpde.job import Job, require
from creditpde.models.intensity import (
    Intensity,
    IntensityName,
    closed_form,
    grid,
    grid_swap,
    monte_carlo,
    simulated_swap,
)
from creditpde.models.intensity.calibration import FittedSystem, calibrate, fit, outline
from creditpde.models.intensity.system import System
from creditpde.pricing.family import Family, Feature, Pricer, Route, SurvivalSolver
from creditpde.pricing.fitting import noting_the_shift
from creditpde.pricing.obstacles import either, grid_keys, grid_or_simulation_keys, simulation_keys
from creditpde.pricing.terms import job_schedule, last_payment
from creditpde.results import Result, Survival, Valuation

Answer = TypeVar("Answer", bound=Result)

_OBSTACLES = {
    "closed-form": (grid_or_simulation_keys, closed_form.obstacle),
    "pde": (simulation_keys, grid.obstacle),
    "monte-carlo": (grid_keys, monte_carlo.obstacle),
}
_CDS_TERMS: Sequence[Feature] = ("seller", "buyer", "sold", "upfront")
_NAMES: Sequence[Feature] = ("basket", "seller", "buyer")


def _pricer(method: str, value: Callable[[Job, System], Valuation], handles: Sequence[Feature] = ()) -> Route[Pricer]:
    def run(job: Job) -> Valuation:
        found = fit(job, last_payment(job_schedule(job)))
        return _explained(value(job, found.system), found)

    return Route(method, run, handles, _obstacle(method))


def _solver(method: str, solve: Callable[[Job, System, Array], Survival]) -> Route[SurvivalSolver]:
    def run(job: Job, times: Array) -> Survival:
        found = fit(job, float(times.max()))
        return _explained(solve(job, found.system, times), found)

    return Route(method, run, _NAMES, _obstacle(method))


def _obstacle(method: str) -> Callable[[Job], str | None]:
    keys, model = _OBSTACLES[method]
    return either(keys, lambda job: model(job, outline(job)))


def _explained(answer: Answer, found: FittedSystem) -> Answer:
    return replace(answer, assumptions=found.assumptions + answer.assumptions, notices=found.notices + answer.notices)


def _swap_routes(handles: Sequence[Feature], close_out: Sequence[Feature] = ()) -> list[Route[Pricer]]:
    return [
        _pricer("closed-form", closed_form.swap, handles),
        _pricer("pde", grid_swap.swap, (*handles, *close_out)),
        _pricer("monte-carlo", simulated_swap.swap, (*handles, *close_out)),
    ]


_ROUTES = Family(
    model=Intensity,
    name=IntensityName,
    pricers={
        "cds": _swap_routes(_CDS_TERMS, ["collateral"]),
        "nth-to-default": _swap_routes(["basket"]),
        "cds-option": [_pricer("pde", grid.option), _pricer("monte-carlo", monte_carlo.option)],
        "bond": [
            _pricer("closed-form", closed_form.bond),
            _pricer("pde", grid.bond),
            _pricer("monte-carlo", monte_carlo.bond),
        ],
    },
    survival=[
        _solver("closed-form", closed_form.survival),
        _solver("pde", grid.survival),
        _solver("monte-carlo", monte_carlo.survival),
    ],
    calibrate=calibrate,
    has_own_rates=lambda job: require(job.model, Intensity, "model").short_rate is not None,
)
FAMILY = noting_the_shift(_ROUTES)
