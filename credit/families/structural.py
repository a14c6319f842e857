"""The structural jump-diffusion model."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from creditpde.calibration.structural import calibrate_firms, with_firms
from creditpde.families.family import Family, Feature, Route
from creditpde.families.obstacles import grid_keys, grid_or_simulation_keys, simulation_keys
from creditpde.job import Job
from creditpde.models.structural import Firm, Structural
from creditpde.pricing.structural.laplace import laplace_cds, laplace_obstacle, laplace_survival

_ANY_NAMES: tuple[Feature, ...] = ("basket", "seller", "buyer")


def _deferred(module: str, function: str) -> Callable[..., Any]:
    """Imported when it is run, since each route needs heavy libraries that the others do not."""
    return with_firms(
        lambda *inputs: getattr(import_module(f"creditpde.pricing.structural.{module}"), function)(*inputs)
    )


def _laplace_obstacle(job: Job) -> str | None:
    return grid_or_simulation_keys(job) or laplace_obstacle(job)


def _grid_obstacle(job: Job) -> str | None:
    return "a grid holds at most two names" if len(job.names) > 2 else simulation_keys(job)


def _grid_cds(job: Job) -> Any:
    return _deferred(*(("grid_single", "grid_cds") if len(job.names) == 1 else ("grid_cva", "grid_cva")))(job)


def _simulated_cds(job: Job) -> Any:
    return _deferred(
        *(("monte_carlo", "simulated_swap") if len(job.names) == 1 else ("simulated_cva", "simulated_cva"))
    )(job)


FAMILY = Family(
    model=Structural,
    name=Firm,
    pricers={
        "cds": [
            Route("laplace", with_firms(laplace_cds), (), _laplace_obstacle),
            Route("pde", _grid_cds, ("seller", "buyer", "collateral", "sold", "upfront"), _grid_obstacle),
            Route("monte-carlo", _simulated_cds, ("seller",), grid_keys),
        ],
        "nth-to-default": [
            Route("pde", _deferred("grid_basket", "grid_basket"), ("basket",), _grid_obstacle),
            Route("monte-carlo", _deferred("monte_carlo", "simulated_swap"), ("basket",), grid_keys),
        ],
    },
    survival=[
        Route("laplace", with_firms(laplace_survival), _ANY_NAMES, _laplace_obstacle),
        Route("pde", _deferred("grid_survival", "grid_survival"), _ANY_NAMES, _grid_obstacle),
        Route("monte-carlo", _deferred("monte_carlo", "simulated_survival"), _ANY_NAMES, grid_keys),
    ],
    calibrate=calibrate_firms,
)
