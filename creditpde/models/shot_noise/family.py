"""`kind = "shot-noise"`: which methods value which contracts."""

from dataclasses import replace
from typing import Any

import numpy as np

from creditpde.arrays import Array
from creditpde.job import Job, require
from creditpde.methods.dynamics import Dynamics
from creditpde.methods.grid.method import Grid
from creditpde.methods.method import Calculation, grid_or_simulation_keys
from creditpde.methods.simulation.method import Simulation
from creditpde.methods.terms import closes_out, job_trigger
from creditpde.methods.transform import Transform
from creditpde.models.shot_noise import ShotNoise, ShotNoiseFit, ShotNoiseName
from creditpde.models.shot_noise.calibration import calibrate
from creditpde.models.shot_noise.defaults import LOOSEST_TOLERANCE
from creditpde.models.shot_noise.dynamics import ShotNoiseDynamics
from creditpde.models.shot_noise.joint import ShotNoiseJointLaw
from creditpde.results import Survival
from creditpde.valuation.family import Family
from creditpde.valuation.routes import Route
from creditpde.valuation.survival import survival_result

_TRANSFORM = Transform(loosest=LOOSEST_TOLERANCE)


def _has_contagion(job: Job, place: str) -> bool:
    return bool(np.any(require(job.names[place], ShotNoiseName, place).contagion))


def _two_names_reason(job: Job) -> str | None:
    return "it takes at most two names" if len(job.names) > 2 else None


def _basket_reason(job: Job) -> str | None:
    later = job_trigger(job).n > 1 and len(job.names) > 2
    return "beyond two names it values only the first default" if later else None


def _marginals_reason(job: Job) -> str | None:
    coupled = len(job.names) > 2 and any(_has_contagion(job, place) for place in job.names)
    return (
        "with contagion among more than two names, only the monte-carlo method gives the marginals" if coupled else None
    )


def _simulation_reason(job: Job) -> str | None:
    """After one party's default the other's can still reach the reference, and no formula gives the swap's value."""
    if len(job.names) > 2 and closes_out(job) and _has_contagion(job, "reference"):
        return 'with a risky seller and buyer it needs closeout = "none", or reference.contagion = 0'
    return None


def _joint_survival(dynamics: Dynamics, times: Array) -> Survival:
    """Contagion plays no part before the first default, so this much has a formula for any number of names."""
    names = tuple(range(len(dynamics.names)))
    calculation = Calculation(
        measure=lambda solution: {"defaulted": solution.default_probability(names, times)},
        names=names,
        stops=times,
        tolerance=dynamics.job.solver.tolerance,
    )
    found = _TRANSFORM.estimate(dynamics, calculation)
    survival = survival_result(times, found["defaulted"], found.error("defaulted"))
    return replace(survival, notices=(str(_marginals_reason(dynamics.job)),))


def _grid_solution(*arguments: Any) -> Any:
    """The engine is imported only when a grid is asked for."""
    from creditpde.models.shot_noise.grid import ShotNoiseGridSolution

    return ShotNoiseGridSolution(*arguments)


_BY_STATES = [Route.by(Grid(solution=_grid_solution), _two_names_reason), Route.by(Simulation(), _simulation_reason)]
_JOINT_SURVIVAL = Route.own(_TRANSFORM.name, _joint_survival, grid_or_simulation_keys, ("basket", "seller", "buyer"))

FAMILY = Family(
    model=ShotNoise,
    name=ShotNoiseName,
    dynamics=ShotNoiseDynamics,
    routes={
        "survival": [Route.by(_TRANSFORM, _marginals_reason), _JOINT_SURVIVAL, *_BY_STATES],
        "cds": [Route.by(_TRANSFORM, _two_names_reason), *_BY_STATES],
        "nth-to-default": [Route.by(_TRANSFORM, _basket_reason), *_BY_STATES],
        "bond": [Route.by(_TRANSFORM), *_BY_STATES],
        "cds-option": _BY_STATES,
    },
    calibrate=calibrate,
    calibration=ShotNoiseFit,
    fits_first=True,
    has_own_rates=lambda job: require(job.model, ShotNoise, "model").short_rate is not None,
    extras={"joint_law": ShotNoiseJointLaw},
)
