"""`kind = "shot-noise"`: regime-switching shot-noise intensities with contagion."""

import numpy as np

from creditpde.contracts import NthToDefault
from creditpde.job import Job
from creditpde.models.shot_noise import ShotNoise, ShotNoiseFit, ShotNoiseName, closed_form, grid, monte_carlo
from creditpde.models.shot_noise.calibration import calibrate
from creditpde.pricing.family import Family, Feature, Route
from creditpde.pricing.fitting import fitted_first, noting_the_shift
from creditpde.pricing.obstacles import grid_keys, grid_or_simulation_keys, simulation_keys
from creditpde.pricing.terms import closes_out

_PARTIES: tuple[Feature, ...] = ("seller", "buyer", "sold", "upfront")
_CLOSE_OUT: tuple[Feature, ...] = (*_PARTIES, "collateral")
_NAMES: tuple[Feature, ...] = ("basket", "seller", "buyer")


def _two_names(job: Job) -> str | None:
    return "it takes at most two names" if len(job.names) > 2 else None


def _cds_formula(job: Job) -> str | None:
    settles = 'it needs closeout = "none"' if closes_out(job) else None
    return _two_names(job) or settles or grid_or_simulation_keys(job)


def _basket_formula(job: Job) -> str | None:
    later = isinstance(job.contract, NthToDefault) and job.contract.n > 1 and len(job.names) > 2
    return "beyond two names it values only the first default" if later else grid_or_simulation_keys(job)


def _grid(job: Job) -> str | None:
    return _two_names(job) or simulation_keys(job)


def _cds_simulation(job: Job) -> str | None:
    reference = job.references[0]
    exposed = isinstance(reference, ShotNoiseName) and bool(np.any(reference.contagion))
    if len(job.names) > 2 and closes_out(job) and exposed:
        return 'with a risky seller and buyer it needs closeout = "none", or reference.contagion = 0'
    return grid_keys(job)


def _has_own_rates(job: Job) -> bool:
    return isinstance(job.model, ShotNoise) and job.model.short_rate is not None


_ROUTES = Family(
    model=ShotNoise,
    name=ShotNoiseName,
    pricers={
        "cds": [
            Route("closed-form", closed_form.price_cds, _PARTIES, _cds_formula),
            Route("pde", grid.price_cds, _CLOSE_OUT, _grid),
            Route("monte-carlo", monte_carlo.price_cds, _CLOSE_OUT, _cds_simulation),
        ],
        "nth-to-default": [
            Route("closed-form", closed_form.price_basket, ("basket",), _basket_formula),
            Route("pde", grid.price_basket, ("basket",), _grid),
            Route("monte-carlo", monte_carlo.price_basket, ("basket",), grid_keys),
        ],
        "bond": [
            Route("closed-form", closed_form.price_bond, (), grid_or_simulation_keys),
            Route("pde", grid.price_bond, (), _grid),
            Route("monte-carlo", monte_carlo.price_bond, (), grid_keys),
        ],
    },
    survival=[
        Route("closed-form", closed_form.survival, _NAMES, grid_or_simulation_keys),
        Route("pde", grid.survival, _NAMES, _grid),
        Route("monte-carlo", monte_carlo.survival, _NAMES, grid_keys),
    ],
    calibrate=calibrate,
    calibration=ShotNoiseFit,
    has_own_rates=_has_own_rates,
)
FAMILY = fitted_first(noting_the_shift(_ROUTES))
