"""`kind = "structural"`: which methods value which contracts. Heavy modules are imported when their route runs."""

from collections.abc import Iterator

from creditpde.arrays import Array
from creditpde.correlations import is_positive_definite
from creditpde.job import Job, require
from creditpde.methods.dynamics import MOST_AXES
from creditpde.methods.grid.method import Grid
from creditpde.methods.method import first_reason, grid_or_simulation_keys, simulation_keys
from creditpde.methods.simulation.method import Simulation
from creditpde.methods.solution import Solution
from creditpde.methods.transform import Transform
from creditpde.models.structural import Firm, Structural, laplace
from creditpde.models.structural.calibration import calibrate_firms
from creditpde.models.structural.dynamics import StructuralDynamics
from creditpde.results import Valuation
from creditpde.valuation.family import Family
from creditpde.valuation.routes import Route

# Beyond this the wedge is too nearly a half-plane or a line for its series.
LARGEST_CORRELATION = 0.9999
# A grid that resolves the barrier's layer at one time is wasteful at a time this many times later.
_WIDEST_SPAN = 30
# A batch of paths keeps several numbers for each name, which at this many come to some hundreds of megabytes.
_MOST_SIMULATED_NAMES = 500


def _green_formulas(dynamics: StructuralDynamics) -> Iterator[Solution]:
    from creditpde.models.structural.green import green_formulas

    return green_formulas(dynamics)


def _laplace_option(dynamics: StructuralDynamics) -> Valuation:
    from creditpde.models.structural.options import laplace_capped, share_option

    return share_option(laplace_capped, dynamics.job, dynamics.firms[0])


def _grid_option(dynamics: StructuralDynamics) -> Valuation:
    from creditpde.models.structural.options import grid_capped, share_option

    return share_option(grid_capped, dynamics.job, dynamics.firms[0])


def _green_reason(job: Job) -> str | None:
    firms = [require(name, Firm, place) for place, name in job.names.items()]
    if len(firms) > 2:
        return "it handles at most two names"
    if any(firm.has_quotes or firm.breaks or firm.dynamics().has_jumps for firm in firms):
        return "it needs constant parameters, a flat barrier, no jumps and no quotes"
    if len(firms) == 2 and abs(_correlations(job)[0, 1]) > LARGEST_CORRELATION:
        return f"it needs a correlation within ±{LARGEST_CORRELATION}"
    return None


def _grid_reason(job: Job) -> str | None:
    if len(job.names) > MOST_AXES:
        return "a grid holds at most three names"
    if len(job.names) > 2 and not is_positive_definite(_correlations(job)):
        return "it needs model.correlation above -0.5 for three names"
    return None


def _correlations(job: Job) -> Array:
    return require(job.model, Structural, "model").correlations(range(len(job.names)))


def _simulation_reason(job: Job) -> str | None:
    names, correlation = len(job.names), require(job.model, Structural, "model").correlation
    if names > _MOST_SIMULATED_NAMES:
        return f"there are {names} names, and a simulation takes at most {_MOST_SIMULATED_NAMES}"
    if isinstance(correlation, float) and 1 + (names - 1) * correlation < 0:
        return f"model.correlation = {correlation}: {names} names need at least {-1 / (names - 1):.4g}"
    return None


def _without_share(job: Job) -> str | None:
    firm = require(job.references[0], Firm, "reference")
    return None if firm.share_price else "it needs reference.share_price and debt_per_share"


_LAPLACE = Route.by(Transform("laplace"), laplace.unsupported_reason)
_GREEN = Route.by(Transform("green", _green_formulas, loosest=1e-9), _green_reason)
_GRID = Route.by(Grid(widest_span=_WIDEST_SPAN), _grid_reason)
_SIMULATION = Route.by(Simulation(), _simulation_reason)

FAMILY = Family(
    model=Structural,
    name=Firm,
    dynamics=StructuralDynamics,
    routes={
        "survival": [_LAPLACE, _GREEN, _GRID, _SIMULATION],
        "cds": [
            Route.by(Transform("laplace"), laplace.unsupported_reason, ["upfront"]),
            _GRID,
            Route.by(Transform("green", _green_formulas, True, loosest=1e-6), _green_reason, ["seller", "upfront"]),
            _SIMULATION,
        ],
        "nth-to-default": [_GREEN, _GRID, _SIMULATION],
        "bond": [_LAPLACE, _GRID, _GREEN, _SIMULATION],
        "cds-option": [_GRID, _SIMULATION],
        "equity-option": [
            Route.own(
                "laplace",
                _laplace_option,
                first_reason(_without_share, grid_or_simulation_keys, laplace.unsupported_reason),
            ),
            Route.own("pde", _grid_option, first_reason(_without_share, simulation_keys)),
        ],
    },
    values_books=True,
    company_fits={fit: {"fit": fit} for fit in ("clock", "barrier", "jump-intensity")},
    calibrate=calibrate_firms,
)
