"""The density of the first default's time, in any model: a difference quotient of its probability, under error control.

The quotients look back from each time, so where a hazard rate steps the density is that just before. At time zero they
look ahead. On a grid the quotient is over the forward solve's last steps, and is refined like any other amount.
Formulas have errors of their own, which a short window magnifies, so they are tried over windows of every length.
"""

from typing import NamedTuple

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.estimate import Estimate
from creditpde.methods.dynamics import Dynamics
from creditpde.methods.grid.method import Grid
from creditpde.methods.method import Amounts, Calculation, Method
from creditpde.methods.simulation.method import Simulation
from creditpde.methods.solution import Solution

# Of a probability, with a margin.
_ROUNDING = 5e-16
# A grid's first steps end here, in years: too soon for a jump toward a barrier to be followed by a default.
_FIRST_STEPS = np.array([1e-7, 2e-7])
# The windows halve this many times, to a millionth of the time. Each quotient is extrapolated from four of them.
_HALVINGS, _ORDER = 20, 4
# On the move to the next shorter window. It covers an error that falls only as the window's square root, as it does
# at time zero for a firm that can jump to near its barrier.
_SAFETY = 4.0


class _Quotients(NamedTuple):
    """Quotient q for time t is the sum over k of `weights[t, q, k]` times the probability at `points[t, k]`."""

    points: Array
    weights: Array


def default_density(method: Method, dynamics: Dynamics, times: Array) -> Estimate[Array]:
    """A year, with an error for each time. The dynamics must have a horizon above zero."""
    if isinstance(method, Simulation):
        raise InputError(f"density: the {method.name} method gives none; it takes a job for a formula or a grid")
    distinct, place = np.unique(times, return_inverse=True)
    values, errors = np.zeros((2, distinct.size))
    for group in method.time_groups(distinct):
        found, entries = _densities(method, dynamics, group), np.searchsorted(distinct, group)
        values[entries], errors[entries] = found.value, found.error_estimate
    return Estimate(np.maximum(values, 0.0)[place], None if found.error_estimate is None else errors[place])


def _densities(method: Method, dynamics: Dynamics, times: Array) -> Estimate[Array]:
    names, on_grid = tuple(range(len(dynamics.names))), isinstance(method, Grid)

    def measure(solution: Solution) -> Amounts:
        points, weights = _over_steps(times, solution.step_ends) if on_grid else _over_windows(times, dynamics.horizon)
        distinct, place = np.unique(points.ravel(), return_inverse=True)
        defaulted = solution.default_probability(names, distinct)
        errors = np.full(distinct.size, _ROUNDING) + defaulted.error_estimate
        values, errors = (each[place].reshape(len(times), 1, -1) for each in (defaulted.value, errors))
        return {"density": Estimate(np.sum(weights * values, axis=2), np.sum(np.abs(weights) * errors, axis=2))}

    calculation = Calculation(
        measure=measure,
        names=names,
        stops=times if times.any() else np.array([dynamics.horizon]),
        tolerance=dynamics.job.solver.tolerance,
        discounted=False,
        probes=_FIRST_STEPS if times[0] == 0 else np.zeros(0),
    )
    found = method.estimate(dynamics, calculation).amounts["density"]
    if found.error_estimate is None:
        return Estimate(found.value[:, 0], None)
    errors = np.broadcast_to(found.error_estimate, found.value.shape)
    return Estimate(found.value[:, 0], errors[:, 0]) if on_grid else _best_window(found.value, errors)


def _over_steps(times: Array, step_ends: Array) -> _Quotients:
    """The three-point formula, over the two halves of the step that ends at each time."""
    nearest = np.abs(step_ends - times[:, None]).argmin(axis=1)
    points = step_ends[nearest[:, None] + np.where(times > 0, -1, 1)[:, None] * np.arange(3)]
    return _Quotients(points, np.array([-3.0, 4.0, -1.0]) / (points[:, 2] - points[:, 0])[:, None, None])


def _over_windows(times: Array, horizon: float) -> _Quotients:
    """Richardson's extrapolations of the first difference, from the longest window to the shortest."""
    shares, lengths = 0.5 ** np.arange(1, 1 + _HALVINGS), np.where(times > 0, -times, horizon)
    weights = np.column_stack([-1 / shares, np.diag(1 / shares)])
    for power in range(1, _ORDER):
        weights = weights[1:] + np.diff(weights, axis=0) / (2**power - 1)
    return _Quotients(times[:, None] + lengths[:, None] * np.append(0.0, shares), weights / lengths[:, None, None])


def _best_window(quotients: Array, noise: Array) -> Estimate[Array]:
    """For each time, the quotient with the least bound on its error.

    A window that spans a step in the hazard can look settled. So its bound also counts how far it is from any shorter
    one, beyond what the `noise` in that one explains.
    """
    gaps = np.abs(quotients[:, :, None] - quotients[:, None, :]) - noise[:, None, :]
    unexplained = np.triu(gaps, 1).max(axis=2)
    bounds = (noise + unexplained)[:, :-1] + _SAFETY * np.abs(np.diff(quotients, axis=1))
    best = np.arange(len(bounds)), bounds.argmin(axis=1)
    return Estimate(quotients[best], bounds[best])
