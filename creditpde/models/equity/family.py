"""`kind = "equity"`: which methods value which contracts."""

from creditpde.methods.grid.method import Grid
from creditpde.methods.method import first_reason, grid_or_simulation_keys, simulation_keys
from creditpde.methods.transform import Transform
from creditpde.models.equity import Equity, EquityName, options
from creditpde.models.equity.bessel import no_closed_form_reason
from creditpde.models.equity.dynamics import EquityDynamics, share_of
from creditpde.valuation.family import Family
from creditpde.valuation.routes import Route

_GRID = Route.by(Grid())
_BOTH = [Route.by(Transform(), lambda job: no_closed_form_reason(share_of(job))), _GRID]

FAMILY = Family(
    model=Equity,
    name=EquityName,
    dynamics=EquityDynamics,
    routes={
        "survival": _BOTH,
        "cds": _BOTH,
        "bond": _BOTH,
        "cds-option": [_GRID],
        "equity-option": [
            Route.own(
                "closed-form", options.by_formula, first_reason(grid_or_simulation_keys, options.no_formula_reason)
            ),
            Route.own("pde", options.on_grid, simulation_keys),
        ],
    },
    several_names=False,
)
