"""The joint law of two default times."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.contracts.terms import LONGEST_YEARS
from creditpde.errors import InputError
from creditpde.job import Job
from creditpde.models.shot_noise.defaults import after_the_other, converge, first_default
from creditpde.pricing.shot_noise.curves import system_of
from creditpde.transforms.collocation import TimeNodes


@dataclass(frozen=True)
class JointLaw:
    """P(τ₁ > t₁, τ₂ > t₂), P(τ₁ ≤ t₁, τ₂ ≤ t₂) and its density. `error_estimate` covers all three."""

    survival: Array
    distribution: Array
    density: Array
    error_estimate: float


def joint_law(job: Job, first: ArrayLike, second: ArrayLike) -> JointLaw:
    """At the pairs of times, in years, for the job's two names. On the diagonal the density is that of τ₁ < τ₂."""
    system = system_of(job).undiscounted()
    times = np.array(np.broadcast_arrays(first, second), dtype=float)
    if system.names != 2 or not times.size or not np.all((times >= 0) & (times <= LONGEST_YEARS)):
        raise InputError(f"the joint law needs a job with two names, and times from 0 to {LONGEST_YEARS:g} years")
    if any(getattr(name, "has_quotes", False) for name in job.names.values()):
        raise InputError("the joint law needs fitted names: pass calibrate(job).job")

    def compute(nodes: TimeNodes) -> tuple[Array, Array]:
        together = nodes.interpolant(first_default(system, nodes)[0].sum(axis=0))
        later = [after_the_other(system, nodes, name).sum(axis=1) for name in (0, 1)]

        def at(one: float, two: float) -> Array:
            early, late = sorted((one, two))
            alive, density = later[int(two >= one)]
            # The other name defaults between the two times; each half of that span is graded to its own end.
            (starts, gaps), weights = nodes.gauss([early, 0.0], [(early + late) / 2, (late - early) / 2])
            rows, columns = nodes.interpolation([[late - starts, gaps], [starts, late - gaps]])
            survival = together(np.array([late]))[0] + (weights * (rows @ alive * columns).sum(axis=-1)).sum()
            return np.array([survival, nodes.interpolation(late - early) @ density @ nodes.interpolation(early)])

        found = np.array([[*at(s, t), at(s, 0.0)[0], at(0.0, t)[0]] for s, t in times.reshape(2, -1).T]).T
        found = np.array([found[0], 1 - found[2] - found[3] + found[0], found[1]])
        return found, found

    found, error = converge(compute, system, float(times.max()), job.solver.tolerance)
    survival, distribution, density = np.maximum(found, 0).reshape(3, *times.shape[1:])
    return JointLaw(np.minimum(survival, 1), distribution, density, error)
