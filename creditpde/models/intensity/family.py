"""`kind = "intensity"`: which methods value which contracts."""

from dataclasses import replace

from creditpde.contracts import CdsOption, Swap
from creditpde.contracts.claims import Trigger
from creditpde.job import Job, require
from creditpde.methods.dynamics import MOST_AXES, MOST_REFERENCE_AXES
from creditpde.methods.grid.method import Grid
from creditpde.methods.simulation.method import Simulation
from creditpde.methods.terms import closes_out, job_trigger
from creditpde.methods.transform import Transform
from creditpde.models.intensity import Intensity, IntensityName, curves
from creditpde.models.intensity.calibration import calibrate
from creditpde.models.intensity.dynamics import IntensityDynamics
from creditpde.models.intensity.fitting import outline
from creditpde.models.intensity.system import used_states
from creditpde.models.intensity.transform import no_closed_form_reason
from creditpde.valuation.family import Family
from creditpde.valuation.routes import Route

# Each set of survivors takes a solve of its own.
_MOST_GRID_SETS = 64


def _closed_form_reason(job: Job) -> str | None:
    system = outline(job)
    trigger = Trigger(tuple(range(len(job.names))), job_trigger(job).n)
    rate = system.rate_weights[None] * (job.contract is not None)
    return no_closed_form_reason(system.model, rate) or curves.unsupported_reason(system, trigger)


def _grid_reason(job: Job) -> str | None:
    system, contract = outline(job), job.contract
    if (states := len(used_states(system, tuple(range(len(job.names))), contract is not None))) > MOST_AXES:
        return f"the grid holds three factors, a short rate among them, and this job has {states}"
    if contract is not None and (job.parties or isinstance(contract, CdsOption)) and (reason := _later_reason(job)):
        return reason
    rate = system.model.short_rate
    if rate and not rate.is_affine and isinstance(contract, Swap) and contract.loss_paid == "period-end":
        return 'it cannot discount loss_paid = "period-end" at a short rate with general functions'
    if (sets := job_trigger(job).set_count) > _MOST_GRID_SETS:
        return f"it would solve for {sets} sets of survivors, and allows {_MOST_GRID_SETS}"
    return None


def _later_reason(job: Job) -> str | None:
    """Why the reference's grid cannot give its swap's value at later times."""
    if (states := len(used_states(outline(job), (0,), discounted=True))) > MOST_REFERENCE_AXES:
        return f"the grid keeps a swap's later values on two factors, a short rate among them, and it has {states}"
    return None


def _simulation_reason(job: Job) -> str | None:
    """The risk-free value along each path comes from the reference's formula, or else from its grid."""
    system = outline(job)
    if not (closes_out(job) or isinstance(job.contract, CdsOption)):
        return None
    reason = no_closed_form_reason(system.model, system.loadings[:1] + system.rate_weights)
    if reason and (
        on_grid := _later_reason(job) or _grid_reason(replace(job, seller=None, buyer=None, counterparty=None))
    ):
        return f"it needs the risk-free value along each path, but {reason}, and {on_grid}"
    return None


_CLOSED_FORM = Route.by(Transform(), _closed_form_reason)
_GRID = Route.by(Grid(), _grid_reason)
_SIMULATION = Route.by(Simulation(), _simulation_reason)
_ALL = [_CLOSED_FORM, _GRID, _SIMULATION]

FAMILY = Family(
    model=Intensity,
    name=IntensityName,
    dynamics=IntensityDynamics,
    routes={"survival": _ALL, "cds": _ALL, "nth-to-default": _ALL, "bond": _ALL, "cds-option": [_GRID, _SIMULATION]},
    values_books=True,
    company_fits={"shift": {}},
    calibrate=calibrate,
    has_own_rates=lambda job: require(job.model, Intensity, "model").short_rate is not None,
)
