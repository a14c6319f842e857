"""`kind = "affine"`: square-root factors and default counters that drive one another."""

from creditpde.job import Job
from creditpde.models.affine import Affine, AffineName, closed_form, cva, grid, half_space, monte_carlo, obstacles
from creditpde.models.affine.calibration import AffineFit, calibrate
from creditpde.pricing.family import Family, Feature, Route
from creditpde.pricing.fitting import fitted_first
from creditpde.pricing.obstacles import either, grid_keys, grid_or_simulation_keys, simulation_keys
from creditpde.pricing.terms import closes_out
from creditpde.results import Valuation

_PARTIES: tuple[Feature, ...] = ("seller", "buyer", "sold")
_CDS: tuple[Feature, ...] = (*_PARTIES, "upfront")
_NAMES: tuple[Feature, ...] = ("basket", "seller", "buyer")
_to_closed_form = either(obstacles.to_closed_form, grid_or_simulation_keys)
_to_grid = either(obstacles.to_grid, simulation_keys)
_to_simulation = grid_keys


def _cds_on_the_grid(job: Job) -> Valuation:
    return cva.price_with_closeout(job) if closes_out(job) else grid.price_swap(job)


_ROUTES = Family(
    model=Affine,
    name=AffineName,
    pricers={
        "cds": (
            Route("closed-form", closed_form.price_swap, _CDS, _to_closed_form),
            Route("pde", _cds_on_the_grid, (*_CDS, "collateral"), _to_grid),
            Route("monte-carlo", monte_carlo.price_swap, (*_CDS, "collateral"), _to_simulation),
        ),
        "nth-to-default": (
            Route("closed-form", closed_form.price_swap, ("basket",), _to_closed_form),
            Route("pde", grid.price_swap, ("basket",), _to_grid),
            Route("monte-carlo", monte_carlo.price_swap, ("basket",), _to_simulation),
        ),
        "cds-option": (
            Route("fourier", half_space.price_by_fourier, _PARTIES, _to_closed_form),
            Route("half-space", half_space.price_by_half_space, _PARTIES, _to_closed_form),
            Route("pde", grid.price_option, _PARTIES, _to_grid),
            Route("monte-carlo", monte_carlo.price_option, _PARTIES, _to_simulation),
        ),
        "bond": (
            Route("closed-form", closed_form.price_bond, (), _to_closed_form),
            Route("pde", grid.price_bond, (), _to_grid),
            Route("monte-carlo", monte_carlo.price_bond, (), _to_simulation),
        ),
    },
    survival=(
        Route("closed-form", closed_form.survival, _NAMES, _to_closed_form),
        Route("pde", grid.survival, _NAMES, _to_grid),
        Route("monte-carlo", monte_carlo.survival, _NAMES, _to_simulation),
    ),
    calibrate=calibrate,
    calibration=AffineFit,
    has_own_rates=lambda job: True,
)
FAMILY = fitted_first(_ROUTES)
