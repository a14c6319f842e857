"""The routes that `credit-grades` and `equity` share. The engine is imported only when the grid is asked for."""

from collections.abc import Callable
from functools import partial

from creditpde.arrays import Array
from creditpde.contracts import Cds, EquityOption
from creditpde.job import Job
from creditpde.models.hybrid import closed_form
from creditpde.pricing.family import Pricer, Route, SurvivalSolver
from creditpde.pricing.obstacles import grid_or_simulation_keys, simulation_keys
from creditpde.results import Survival, Valuation

Obstacle = Callable[[Job], str | None]


def pricing_routes(formula: Pricer, obstacle: Obstacle = lambda job: None) -> list[Route[Pricer]]:
    return [
        Route("closed-form", formula, ["upfront"], lambda job: grid_or_simulation_keys(job) or obstacle(job)),
        Route("pde", _price_on_grid, ["upfront"], simulation_keys),
    ]


def survival_routes(law_of: closed_form.LawOf, obstacle: Obstacle = lambda job: None) -> list[Route[SurvivalSolver]]:
    formula = partial(closed_form.survival, law_of)
    return [
        Route("closed-form", formula, obstacle=lambda job: grid_or_simulation_keys(job) or obstacle(job)),
        Route("pde", _survival_on_grid, obstacle=simulation_keys),
    ]


def _price_on_grid(job: Job) -> Valuation:
    from creditpde.models.hybrid import grid

    if isinstance(job.contract, EquityOption):
        return grid.option(job)
    return grid.cds(job) if isinstance(job.contract, Cds) else grid.bond(job)


def _survival_on_grid(job: Job, times: Array) -> Survival:
    from creditpde.models.hybrid import grid

    return grid.survival(job, times)
