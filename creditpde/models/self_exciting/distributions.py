"""The distributions of the count of defaults and of the loss, each on its lattice."""

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.job import Job
from creditpde.models.self_exciting import SelfExciting
from creditpde.models.self_exciting.closed_form import model_of
from creditpde.models.self_exciting.grid import refine_law
from creditpde.models.self_exciting.transform import Lattice, LatticeLaw, loss_lattices, most_levels
from creditpde.pricing.distributions import Distribution
from creditpde.pricing.grid import with_grid_errors

_HIGHEST_TOP = 1e5
_MOST_ENTRIES = 1e7


def loss_lattice(model: SelfExciting, horizon: float, top: float, step: float | None) -> Lattice:
    """Up to `top` names' notionals, on the multiples of `step`: by default, the losses' common one."""
    if not (isinstance(top, int | float) and 0 < top <= _HIGHEST_TOP):
        raise InputError(f"top = {top!r:.80} should be above 0, and at most {_HIGHEST_TOP:g}")
    if step is None:
        return loss_lattices(model, top, most_levels(model, horizon) // 2 - 1)[-1]
    if not (isinstance(step, int | float) and top / _HIGHEST_TOP <= step < np.inf):
        raise InputError(f"step = {step!r:.80} should be finite, and at least {top / _HIGHEST_TOP:g}")
    return Lattice(np.array(model.losses), step, top)


def by_inversion(job: Job, times: Array, lattice: Lattice) -> Distribution:
    """It runs to rounding, whatever the tolerance."""
    _check_size(times, lattice)
    horizon = max(float(times.max()), 1e-9)
    fine, rough = (LatticeLaw(model_of(job), lattice, horizon, each, 4) for each in (1e-13, 1e-10))
    law = fine(times)
    return _distribution(times, lattice, law, float(np.abs(law - rough(times)).max()) + fine.floor)


def on_the_grid(job: Job, times: Array, lattice: Lattice) -> Distribution:
    _check_size(times, lattice)
    found = refine_law(model_of(job), lattice, job.solver, times, lambda mesh, law: law[:, mesh.index(times)])
    return with_grid_errors(_distribution(times, lattice, found.value, None), found)


def _check_size(times: Array, lattice: Lattice) -> None:
    if times.size * lattice.size > _MOST_ENTRIES:
        raise InputError(f"times: {times.size} of them by {lattice.size} levels is over {_MOST_ENTRIES:g} entries")


def _distribution(times: Array, lattice: Lattice, law: Array, error: float | None) -> Distribution:
    return Distribution(
        times=times,
        levels=lattice.levels,
        probabilities=np.clip(law.T, 0, 1),
        exact=not lattice.noise,
        error_estimate=error,
    )
