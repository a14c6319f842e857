"""The distributions of the count of defaults and of the loss."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.contracts.terms import LONGEST_YEARS
from creditpde.errors import InputError
from creditpde.job import Solver
from creditpde.models.self_exciting import SelfExciting
from creditpde.models.self_exciting.transform import Lattice, LatticeLaw, count_lattice, loss_lattices, most_levels
from creditpde.pricing.self_exciting.grid import refine_law

Method: TypeAlias = Literal["fourier", "pde"]

_HIGHEST_TOP = 1e5
_MOST_ENTRIES = 1e7


@dataclass(frozen=True)
class Distribution:
    """`probabilities` has a row for each time and a column for each of `levels`. The rest of the mass lies above.

    Unless `exact`, the losses share no step, and each was split between its two nearest levels with its mean kept.
    """

    times: Array
    levels: Array
    probabilities: Array
    error_estimate: float | None
    exact: bool


def count_distribution(
    model: SelfExciting, times: ArrayLike, top: int, method: Method = "fourier", solver: Solver | None = None
) -> Distribution:
    """P(N = k) for k from 0 to `top`. `solver` is for the pde method; the inversion runs to rounding."""
    return _distribution(model, count_lattice(model, top), _checked(times, top), method, solver)


def loss_distribution(
    model: SelfExciting,
    times: ArrayLike,
    top: float,
    method: Method = "fourier",
    solver: Solver | None = None,
    step: float | None = None,
) -> Distribution:
    """The law of L up to `top` names' notionals, on the multiples of `step`: by default, the losses' common one."""
    years = _checked(times, top)
    if step is not None and not top / _HIGHEST_TOP <= step < np.inf:
        raise InputError(f"step = {step!r} should be finite, and at least {top / _HIGHEST_TOP:g}")
    most = most_levels(model, float(years.max())) // 2 - 1
    lattice = loss_lattices(model, top, most)[-1] if step is None else Lattice(np.array(model.losses), step, top)
    return _distribution(model, lattice, years, method, solver)


def _checked(times: ArrayLike, top: float) -> Array:
    years = np.atleast_1d(np.asarray(times, dtype=float))
    if years.ndim != 1 or not years.size or not np.all((years >= 0) & (years <= LONGEST_YEARS)):
        raise InputError(f"times = {times!r:.80}: they should be years from 0 to {LONGEST_YEARS:g}")
    if not 0 < top <= _HIGHEST_TOP:
        raise InputError(f"top = {top!r} should be above 0, and at most {_HIGHEST_TOP:g}")
    return years


def _distribution(
    model: SelfExciting, lattice: Lattice, times: Array, method: Method, solver: Solver | None
) -> Distribution:
    if times.size * lattice.size > _MOST_ENTRIES:
        raise InputError(f"times: {times.size} of them by {lattice.size} levels is over {_MOST_ENTRIES:g} entries")
    if method == "pde":
        found = refine_law(model, lattice, solver or Solver(), times, lambda mesh, law: law[:, mesh.index(times)])
        law, error = found.value, found.error_estimate
    elif method == "fourier":
        fine, rough = (LatticeLaw(model, lattice, max(float(times.max()), 1e-9), each, 4) for each in (1e-13, 1e-10))
        error = float(np.abs((law := fine(times)) - rough(times)).max()) + fine.floor
    else:
        raise InputError(f"method = {method!r}: it should be fourier or pde")
    return Distribution(times, lattice.levels, np.clip(law.T, 0, 1), error, not lattice.noise)
