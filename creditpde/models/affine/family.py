"""`kind = "affine"`: which methods value which contracts."""

from functools import partial
from typing import Any

from creditpde.contracts import Cds
from creditpde.job import Job
from creditpde.methods.grid.method import Grid
from creditpde.methods.method import first_reason, grid_or_simulation_keys
from creditpde.methods.simulation.method import Simulation
from creditpde.methods.terms import closes_out, job_trigger
from creditpde.methods.transform import Transform
from creditpde.models.affine import Affine, AffineName
from creditpde.models.affine.assembly import build_process
from creditpde.models.affine.calibration import AffineFit, calibrate
from creditpde.models.affine.dynamics import AffineDynamics
from creditpde.models.affine.ending_swap import just_ends
from creditpde.models.affine.half_space import price_by_fourier, price_by_half_space
from creditpde.models.affine.joint import AffineJointLaw
from creditpde.models.affine.option import price_option
from creditpde.valuation.family import Family
from creditpde.valuation.routes import Feature, Route

# Each set of survivors has Riccati equations of its own.
_MOST_SETS = 256
_PARTIES: tuple[Feature, ...] = ("seller", "buyer", "sold")


def _closed_form_reason(job: Job) -> str | None:
    if closes_out(job):
        return 'a risk-free close-out is not linear in the state; it takes contract.closeout = "none"'
    if (trigger := job_trigger(job)).set_count > _MOST_SETS:
        return f"default number {trigger.n} of {len(trigger.names)} needs more than {_MOST_SETS} sets of names"
    return None


def _grid_reason(job: Job) -> str | None:
    process, contract = build_process(job), job.contract
    if job_trigger(job).n > 1:
        return "a grid stops at the first default"
    names = range(process.names)
    if contract is None and any(len(process.names_that_matter((name,), discounted=False)) > 1 for name in names):
        return "a grid stops at the first default, and with contagion each name's own survival goes on beyond it"
    waits = isinstance(contract, Cds) and contract.loss_paid == "period-end" and contract.premium != "continuous"
    if waits and "buyer" in job.parties and just_ends(job):
        return "a grid stops at the buyer's default, which this swap notices only at the period's end"
    moving = process.moving_factors
    contagious = set(job.parties.values()).intersection(process.names_that_matter((0,), discounted=True))
    if contagious and isinstance(contract, Cds) and contract.margin_period_days:
        if len(job.parties) > 1:
            return "a grid follows contagion through a margin period only with one risky party"
        moving = process.moving_after(*contagious)
    if len(moving) > 2:
        return f"a grid takes one or two moving factors, not {len(moving)}"
    return "a grid takes no stable jumps" if any(process.stable[index - 1] for index in moving) else None


def _grid_solution(*arguments: Any) -> Any:
    """The engine is imported only when a grid is asked for."""
    from creditpde.models.affine.grid import AffineGridSolution

    return AffineGridSolution(*arguments)


_GRID, _SIMULATION = Grid(solution=_grid_solution), Simulation()
_BY_STATES = [Route.by(_GRID, _grid_reason), Route.by(_SIMULATION)]
_ALL = [Route.by(Transform(), _closed_form_reason), *_BY_STATES]
# These formulas part the CVA from the DVA, which the general ones cannot.
_CDS_FORMULAS = Route.by(Transform(closes_out=True), _closed_form_reason, handles=(*_PARTIES, "upfront"))
_OPTIONS = [
    Route.own("fourier", price_by_fourier, grid_or_simulation_keys, _PARTIES),
    Route.own("half-space", price_by_half_space, grid_or_simulation_keys, _PARTIES),
    Route.own(_GRID.name, partial(price_option, _GRID), first_reason(_GRID.unsupported_reason, _grid_reason), _PARTIES),
    Route.own(_SIMULATION.name, partial(price_option, _SIMULATION), _SIMULATION.unsupported_reason, _PARTIES),
]

FAMILY = Family(
    model=Affine,
    name=AffineName,
    dynamics=AffineDynamics,
    routes={
        "survival": _ALL,
        "cds": [_CDS_FORMULAS, *_BY_STATES],
        "nth-to-default": _ALL,
        "cds-option": _OPTIONS,
        "bond": _ALL,
    },
    calibrate=calibrate,
    calibration=AffineFit,
    fits_first=True,
    has_own_rates=lambda job: True,
    extras={"joint_law": AffineJointLaw},
)
