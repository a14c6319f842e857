"""`kind = "self-exciting"`: one point process for a whole portfolio, so there are no name sections."""

from collections.abc import Iterator
from typing import Any

from creditpde.contracts import Swap
from creditpde.job import require
from creditpde.methods.grid.method import Grid
from creditpde.methods.method import Calculation, Estimates, grid_or_simulation_keys
from creditpde.methods.simulation.method import Simulation
from creditpde.methods.solution import Solution
from creditpde.methods.transform import Transform
from creditpde.models.self_exciting import SelfExciting, SelfExcitingFit
from creditpde.models.self_exciting.calibration import calibrate
from creditpde.models.self_exciting.distributions import count_routes, loss_routes, loss_sizes
from creditpde.models.self_exciting.dynamics import SelfExcitingDynamics
from creditpde.models.self_exciting.index import value_index
from creditpde.models.self_exciting.layers import InvertedLayers
from creditpde.valuation.family import Family
from creditpde.valuation.routes import Route


class _LatticeGrid(Grid):
    """Its second axis is a lattice of totals, which is not refined."""

    def estimate(self, dynamics: Any, calculation: Calculation) -> Estimates:
        from creditpde.models.self_exciting.grid import estimate

        return estimate(dynamics, calculation)


def _inversion(dynamics: SelfExcitingDynamics) -> Iterator[Solution]:
    """The value's error is that of the protection, plus the coupon times that of the annuity."""
    coupon = require(dynamics.job.contract, Swap, "contract").coupon
    yield InvertedLayers(dynamics.model, dynamics.discount, dynamics.job.solver.tolerance / (1 + coupon))


_CLOSED_FORM, _GRID = Route.by(Transform()), Route.by(_LatticeGrid())
_SIMULATIONS = [
    Route.by(Simulation()),
    Route.by(Simulation("time-change", SelfExcitingDynamics.time_changed_simulator)),
]
_LAYERS = [Route.by(Transform("fourier", _inversion)), _GRID, *_SIMULATIONS]

FAMILY = Family(
    model=SelfExciting,
    name=None,
    dynamics=SelfExcitingDynamics,
    routes={
        "survival": [_CLOSED_FORM, _GRID, *_SIMULATIONS],
        "cds": [_CLOSED_FORM, _GRID, *_SIMULATIONS],
        "bond": [_CLOSED_FORM, _GRID, *_SIMULATIONS],
        "index": [Route.own("closed-form", value_index, grid_or_simulation_keys), *_SIMULATIONS],
        "tranche": _LAYERS,
        "nth-to-default": _LAYERS,
    },
    several_names=False,
    calibrate=calibrate,
    calibration=SelfExcitingFit,
    fits_first=True,
    extras={"count_distribution": count_routes, "loss_distribution": loss_routes, "loss_sizes": loss_sizes},
)
