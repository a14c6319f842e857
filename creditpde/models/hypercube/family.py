"""`kind = "hypercube"`: the linear credit risk models of Ackerer and Filipović."""

from collections.abc import Sequence
from dataclasses import replace

from creditpde.arrays import Array
from creditpde.job import Job, require
from creditpde.models.hypercube import (
    Hypercube,
    HypercubeName,
    closed_form,
    counterparty,
    grid,
    monte_carlo,
    obstacles,
    options,
    portfolio,
    portfolio_grid,
    simulated_exposure,
)
from creditpde.models.hypercube.calibration import calibrate_to_history
from creditpde.models.hypercube.history import HypercubeFit
from creditpde.pricing.family import Family, Feature, Pricer, Route, SurvivalSolver
from creditpde.pricing.fitting import fitted_first, noting_the_shift
from creditpde.pricing.obstacles import either, grid_keys, grid_or_simulation_keys, simulation_keys
from creditpde.results import Survival, Valuation

_RISKY: tuple[Feature, ...] = ("seller", "buyer", "sold", "upfront")
_SEVERAL: tuple[Feature, ...] = ("basket", "seller", "buyer")
_OBSTACLES = {
    "closed-form": either(grid_or_simulation_keys, obstacles.any_method),
    "moments": obstacles.moments,
    "pde": either(simulation_keys, obstacles.grid),
    "monte-carlo": either(grid_keys, obstacles.any_method),
}


def _model(job: Job) -> Hypercube:
    return require(job.model, Hypercube, "model")


def _pricer(method: str, run: Pricer, handles: Sequence[Feature] = ()) -> Route[Pricer]:
    def with_notices(job: Job) -> Valuation:
        priced = run(job)
        return replace(priced, notices=priced.notices + _model(job).notices)

    return Route(method, with_notices, handles, _OBSTACLES[method])


def _survival(method: str, run: SurvivalSolver, handles: Sequence[Feature] = ()) -> Route[SurvivalSolver]:
    def with_real_world(job: Job, times: Array) -> Survival:
        found = run(job, times)
        details = {**found.details, **closed_form.real_world_details(job, times)}
        return replace(found, details=details, notices=_model(job).notices)

    return Route(method, with_real_world, handles, _OBSTACLES[method])


def _by_parties(risk_free: Pricer, risky: Pricer) -> Pricer:
    return lambda job: (risky if job.seller or job.buyer else risk_free)(job)


def _kinked(by_moments: Pricer, on_grid: Pricer, handles: Sequence[Feature] = ()) -> list[Route[Pricer]]:
    """Either method may be asked for, and the default is the one that suits the job."""
    moments = _pricer("moments", by_moments, handles)
    return [replace(moments, obstacle=obstacles.moments_before_grid), _pricer("pde", on_grid, handles), moments]


_ROUTES = Family(
    model=Hypercube,
    name=HypercubeName,
    pricers={
        "cds": [
            _pricer("closed-form", closed_form.swap, ["upfront"]),
            *_kinked(counterparty.risky_swap, _by_parties(grid.swap, grid.risky_swap), _RISKY),
            _pricer("monte-carlo", _by_parties(monte_carlo.swap, simulated_exposure.risky_swap), _RISKY),
        ],
        "bond": [
            _pricer("closed-form", closed_form.bond),
            _pricer("pde", grid.bond),
            _pricer("monte-carlo", monte_carlo.bond),
        ],
        "cds-option": [
            *_kinked(options.cds_option, grid.cds_option),
            _pricer("monte-carlo", monte_carlo.option),
        ],
        "index": [
            _pricer("closed-form", closed_form.swap, ["basket"]),
            _pricer("pde", grid.swap),
            _pricer("monte-carlo", monte_carlo.swap, ["basket"]),
        ],
        "index-option": [
            _pricer("moments", portfolio.index_option),
            _pricer("pde", portfolio_grid.index_option),
            _pricer("monte-carlo", monte_carlo.option, ["basket"]),
        ],
        "tranche": [
            _pricer("moments", portfolio.tranche),
            _pricer("pde", portfolio_grid.tranche),
            _pricer("monte-carlo", monte_carlo.swap, ["basket"]),
        ],
    },
    survival=[
        _survival("closed-form", closed_form.survival, _SEVERAL),
        _survival("pde", grid.survival),
        _survival("monte-carlo", monte_carlo.survival, _SEVERAL),
    ],
    calibrate=calibrate_to_history,
    calibration=HypercubeFit,
    has_own_rates=lambda job: bool(_model(job).discount_weights),
)
FAMILY = fitted_first(noting_the_shift(_ROUTES))
