"""`kind = "self-exciting"`: one point process for a whole portfolio, so there are no name sections."""

from functools import partial

from creditpde.models.self_exciting import SelfExciting, SelfExcitingFit, closed_form, grid, monte_carlo
from creditpde.models.self_exciting.calibration import calibrate
from creditpde.pricing.family import Family, Pricer, Route
from creditpde.pricing.fitting import fitted_first
from creditpde.pricing.obstacles import grid_keys, grid_or_simulation_keys, simulation_keys


def _formula(method: str, run: Pricer) -> Route[Pricer]:
    return Route(method, run, ("upfront",), grid_or_simulation_keys)


def _simulations(exact: Pricer, time_change: Pricer) -> list[Route[Pricer]]:
    runs = {"monte-carlo": exact, "time-change": time_change}
    return [Route(method, run, ("upfront",), grid_keys) for method, run in runs.items()]


_SWAPS = _simulations(monte_carlo.price_swap, partial(monte_carlo.price_swap, exact=False))
_BONDS = _simulations(monte_carlo.price_bond, partial(monte_carlo.price_bond, exact=False))
_LAYERS: list[Route[Pricer]] = [
    _formula("fourier", closed_form.price_layer),
    Route("pde", grid.price_layer, obstacle=simulation_keys),
    *_SWAPS,
]

_ROUTES = Family(
    model=SelfExciting,
    name=None,
    pricers={
        "cds": [_formula("closed-form", closed_form.price_cds), *_SWAPS],
        "bond": [_formula("closed-form", closed_form.price_first_default_bond), *_BONDS],
        "index": [_formula("closed-form", closed_form.price_index), *_SWAPS],
        "tranche": _LAYERS,
        "nth-to-default": _LAYERS,
    },
    survival=[
        Route("closed-form", closed_form.survival, obstacle=grid_or_simulation_keys),
        Route("pde", grid.survival, obstacle=simulation_keys),
        Route("monte-carlo", monte_carlo.survival, obstacle=grid_keys),
        Route("time-change", partial(monte_carlo.survival, exact=False), obstacle=grid_keys),
    ],
    calibrate=calibrate,
    calibration=SelfExcitingFit,
)
FAMILY = fitted_first(_ROUTES)
