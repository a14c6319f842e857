"""Simulated paths of the states, and the default times that they give.

Each state is held at its value in the middle of a cell of time. A step matches the diffusion's mean and variance with
a law that is never negative (Andersen's quadratic-exponential scheme), so Feller's condition does not matter.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import exprel, log_ndtr

from creditpde.arrays import Array, IndexArray
from creditpde.errors import InputError
from creditpde.grids.quadrature import subdivided
from creditpde.models.intensity.factor import Factor
from creditpde.models.intensity.system import System

_CELLS_A_YEAR = 32
_CELLS_A_TIME_SCALE = 8
# General functions are stepped to first order only.
_GENERAL_REFINEMENT = 4
_MOST_CELLS = 20_000
_VALUES_A_BATCH = 6_000_000
_QUADRATIC_LIMIT = 1.5


@dataclass(frozen=True)
class Paths:
    """`states` has the axes (state, cell, path), and a last cell of no width for the values at the end."""

    edges: Array
    states: Array

    def integral(self, weights: Array) -> Array:
        """∫ weights·X up to each edge, a column for each path."""
        integral = np.zeros(self.states.shape[1:])
        np.cumsum(
            np.tensordot(weights, self.states[:, :-1], 1) * np.diff(self.edges)[:, None], axis=0, out=integral[1:]
        )
        return integral

    def cell(self, times: Array) -> IndexArray:
        return np.asarray(np.searchsorted(self.edges[1:-1], times))

    def read(self, integral: Array, times: Array) -> Array:
        """An integral between edges. The last axis of `times` runs over the paths."""
        cells, columns = self.cell(times), np.arange(integral.shape[1])
        share = (times - self.edges[cells]) / np.diff(self.edges)[cells]
        return np.asarray((1 - share) * integral[cells, columns] + share * integral[cells + 1, columns])

    def first_passage(self, integral: Array, levels: Array) -> Array:
        """When each path's integral reaches its level, or infinity."""
        times, reached = np.full(levels.size, np.inf), np.flatnonzero(integral[-1] > levels)
        after = (integral[:, reached] > levels[reached]).argmax(axis=0)
        low, high = integral[after - 1, reached], integral[after, reached]
        times[reached] = self.edges[after - 1] + np.diff(self.edges)[after - 1] * (levels[reached] - low) / (high - low)
        return times


class Simulator:
    """Cells end on the `stops`, the last of which is the horizon. `coarseness` multiplies their length."""

    def __init__(self, system: System, stops: Array, coarseness: float = 1.0) -> None:
        self._system, self.edges = system, _cell_edges(system, stops, coarseness)
        self._shifts = system.shifts(self.edges)[0]
        count = len(system.model.factors)
        correlations = np.eye(len(system.model.states))
        correlations[:count, :count] += system.model.correlation * (1 - np.eye(count))
        self._mixing = np.linalg.cholesky(correlations)

    @property
    def middles(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def work_a_path(self) -> int:
        return self.edges.size * len(self._system.model.states)

    def paths(self, generator: np.random.Generator, count: int) -> Paths:
        """At most `count` paths, as many as fit in a modest memory."""
        states = self._system.model.states
        count = min(count, max(_VALUES_A_BATCH // self.work_a_path, 100))
        values = np.empty((len(states), self.edges.size, count))
        now = np.array([np.full(count, state.initial) for state in states])
        times = np.concatenate([[0.0], self.middles, self.edges[-1:]]).tolist()
        for cell, (start, end) in enumerate(pairwise(times)):
            self._jump(now, (end - start) / 2, generator)
            normals = self._mixing @ generator.standard_normal(now.shape)
            for row, state in enumerate(states):
                now[row] = _diffuse(state, start, end, now[row], normals[row])
            self._jump(now, (end - start) / 2, generator)
            values[:, cell] = now
        return Paths(self.edges, values)

    def default_times(self, paths: Paths, generator: np.random.Generator) -> Array:
        """A row for each name: when its integrated intensity passes an exponential threshold."""
        # From a stream of their own, so that a run with other steps has the same ones.
        thresholds = generator.spawn(1)[0].standard_exponential((len(self._shifts), paths.states.shape[2]))
        return np.array(
            [
                paths.first_passage(paths.integral(loadings) + shift[:, None], levels)
                for loadings, shift, levels in zip(self._system.loadings, self._shifts, thresholds, strict=True)
            ]
        )

    def deflator(self, paths: Paths) -> Callable[[Array], Array] | None:
        """The random part of each path's discount factor, as a function of time, if there is one."""
        if self._system.model.short_rate is None:
            return None
        integral = paths.integral(self._system.rate_weights)
        return lambda times: np.exp(-paths.read(integral, times))

    def _jump(self, now: Array, span: float, generator: np.random.Generator) -> None:
        model, count = self._system.model, now.shape[1]

        def struck(intensity: float) -> IndexArray:
            return generator.integers(count, size=int(generator.poisson(intensity * span * count)), dtype=np.intp)

        common = struck(model.common_jump_intensity)
        for row, state in enumerate(model.states):
            if row < len(model.factors):
                hit = np.append(common, struck(state.jump_intensity - model.common_jump_intensity))
            else:
                hit = struck(state.jump_intensity)
            if hit.size:
                sizes = generator.choice(state.jump_scales, hit.size, p=state.jump_weights)
                np.add.at(now[row], hit, generator.exponential(sizes) if state.jump_mean else sizes)


def _cell_edges(system: System, stops: Array, coarseness: float) -> Array:
    """Cells short beside the time in which any state reverts, spreads, jumps or brings a default."""
    weights = np.maximum(system.loadings.max(axis=0), system.rate_weights)
    speed = max(_speed(state, weight) for state, weight in zip(system.model.states, weights.tolist(), strict=True))
    density = max(_CELLS_A_YEAR, _CELLS_A_TIME_SCALE * speed)
    if not all(state.is_affine for state in system.model.states):
        density *= _GENERAL_REFINEMENT
    marks = np.unique(np.concatenate([[0.0], stops, system.breaks[system.breaks < stops.max()]]))
    # However short the horizon, it has several cells.
    longest = coarseness / max(density, _CELLS_A_TIME_SCALE / marks[-1])
    if (steps := int(marks[-1] / longest)) * len(weights) > _MOST_CELLS:
        raise InputError(
            f"method = 'monte-carlo' would need {steps} steps a path for each of {len(weights)} factors, "
            f"and allows {_MOST_CELLS} in all; use another method or a shorter maturity"
        )
    return subdivided(marks, longest)


def _speed(state: Factor, weight: float) -> float:
    here = state.initial + np.array([0.0, 1e-4])
    reversion = abs(float(np.diff(state.drift(0.0, here))[0])) / 1e-4
    level = max(state.initial, *state.long_run_mean, *(state.jump_scales if state.jump_intensity else ()))
    return max(reversion, state.volatility * math.sqrt(weight), state.jump_intensity / 4, weight * level)


def _diffuse(state: Factor, start: float, end: float, values: Array, normals: Array) -> Array:
    mean, variance = (_affine_moments if state.is_affine else _general_moments)(state, start, end, values)
    if state.takes_any_sign:
        return np.asarray(mean + np.sqrt(variance) * normals)
    mean = np.maximum(mean, 1e-100)
    ratio = variance / mean**2
    noisy = 1 - np.sqrt(1 - np.minimum(ratio, _QUADRATIC_LIMIT) / 2)
    drawn = mean * (np.sqrt(1 - noisy) + np.sqrt(noisy) * normals) ** 2
    near_zero = np.flatnonzero(ratio > _QUADRATIC_LIMIT)
    positive = 2 / (ratio[near_zero] + 1)
    drawn[near_zero] = mean[near_zero] / positive * np.maximum(np.log(positive) - log_ndtr(-normals[near_zero]), 0)
    return np.asarray(drawn)


def _affine_moments(state: Factor, start: float, end: float, values: Array) -> tuple[Array, Array]:
    span, level = end - start, float(state.mean_at([start, end]).mean())
    decay = state.mean_reversion * span
    kept, pulled = values * np.exp(-decay), -level * np.expm1(-decay)
    if state.takes_any_sign:
        return kept + pulled, np.asarray(state.volatility**2 * span * exprel(-2 * decay))
    return kept + pulled, state.volatility**2 * span * exprel(-decay) * (kept + pulled / 2)


def _general_moments(state: Factor, start: float, end: float, values: Array) -> tuple[Array, Array]:
    span, middle = end - start, (start + end) / 2
    halfway = np.maximum(values + state.drift(start, values) * span / 2, -np.inf if state.takes_any_sign else 0)
    return values + state.drift(middle, halfway) * span, state.noise(middle, halfway) ** 2 * span
