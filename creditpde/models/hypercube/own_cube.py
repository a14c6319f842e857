"""A reference whose survival process is one cube's Y. In the normalised factors Z = X/Y its swap's value is affine."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from creditpde.arrays import Array
from creditpde.job import Job, require
from creditpde.market.schedule import Schedule
from creditpde.models.hypercube import Cube, Hypercube
from creditpde.models.hypercube.curves import NameCurves
from creditpde.models.hypercube.dynamics import Dynamics
from creditpde.models.hypercube.inputs import dynamics_of, reference_of
from creditpde.transforms.cube_moments import CubeDiffusion


def own_cube_obstacle(job: Job, leaps: bool = False) -> str | None:
    """`leaps` allows jumps or a clock, on one factor."""
    model = require(job.model, Hypercube, "model")
    if model.discount_weights:
        return "it does not handle random rates"
    if model.leaps and not (leaps and own_factors(job) == 1):
        return "it handles jumps or a clock only on one factor" if leaps else "it does not handle jumps or a clock"
    process = reference_of(job).sole_process
    if model.survival_processes and (process is None or len(model.all_cubes) <= process < model.survival_processes):
        return "it needs a reference whose survival process is that of one cube"
    return None


def own_factors(job: Job) -> int:
    cubes, number = require(job.model, Hypercube, "model").all_cubes, reference_of(job).sole_process or 0
    return cubes[number].factors if number < len(cubes) else 0


@dataclass(frozen=True, eq=False)
class OwnCube:
    """`variables` are the places of the cube's Y and X in the whole state."""

    dynamics: Dynamics
    cube: Cube
    process: CubeDiffusion
    variables: slice

    @classmethod
    def of(cls, job: Job) -> Self:
        dynamics, number = dynamics_of(job), reference_of(job).sole_process or 0
        cube, first = dynamics.model.all_cubes[number], int(dynamics.survivors[number])
        process = CubeDiffusion(*cube.coefficients, dynamics.variances[dynamics.edges == first], np.array(cube.initial))
        return cls(dynamics, cube, process, slice(first, first + 1 + cube.factors))


@dataclass(frozen=True, eq=False)
class AffineLegs:
    """Today's value of a live name's remaining legs, as forms on (1, Z) with a column for each time."""

    protection: Array
    annuity: Array

    @classmethod
    def of(cls, job: Job, own: OwnCube, schedule: Schedule, times: Array) -> Self:
        curves = NameCurves.of(own.dynamics, reference_of(job), schedule)
        market = job.market.discount_curve
        onto_variables = np.array(curves.linear.basis)[:, own.variables]
        return cls(*((rows @ onto_variables).T for rows in curves.remaining_legs(market, times)))

    def value(self, coupon: float) -> Array:
        return self.protection - coupon * self.annuity


def affine_range(forms: Array) -> tuple[Array, Array]:
    """The least and the greatest values of each form on the cube."""
    return forms[0] + np.minimum(forms[1:], 0).sum(axis=0), forms[0] + np.maximum(forms[1:], 0).sum(axis=0)
