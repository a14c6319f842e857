"""Simulated steps of the factors.

A step matches the diffusion's mean and variance with a law that is never negative (Andersen's quadratic-exponential
scheme), so Feller's condition does not matter.
"""

import math

import numpy as np
from scipy.special import exprel, log_ndtr

from creditpde.arrays import Array, IndexArray
from creditpde.errors import InputError
from creditpde.methods.dynamics import Dynamics
from creditpde.methods.simulation.stepping import SteppedSimulator
from creditpde.models.intensity.factor import Factor
from creditpde.models.intensity.system import System

_STEPS_A_YEAR = 32
_STEPS_A_TIME_SCALE = 8
# General functions are stepped to first order only.
_GENERAL_REFINEMENT = 4
_MOST_STEPS = 20_000
# Andersen's switch from the quadratic law to the exponential one, in variance over squared mean.
_QUADRATIC_LIMIT = 1.5


def factor_simulator(dynamics: Dynamics, system: System, stops: Array, coarseness: int) -> SteppedSimulator:
    model, marks = system.model, np.union1d(stops, system.breaks[system.breaks < stops.max()])
    return SteppedSimulator(
        dynamics,
        start=[state.initial for state in model.states],
        advance=_Stepper(system),
        intensity=lambda name, states: np.tensordot(system.loadings[name], states, 1),
        stops=marks,
        longest_step=_longest_step(system, max(float(stops.max()), 1e-9), coarseness),
        shifts=lambda times: system.shifts(times).integrals,
        short_rate=None if model.short_rate is None else lambda states: states[-1],
    )


class _Stepper:
    """Half of a step's jumps, its diffusion, and the other half, which keeps the order at two."""

    def __init__(self, system: System) -> None:
        self._system, count = system, len(system.model.factors)
        correlations = np.eye(len(system.model.states))
        correlations[:count, :count] += system.model.correlation * (1 - np.eye(count))
        self._mixing = np.linalg.cholesky(correlations)
        self._common_rates = system.model.common_jump_intensities

    def __call__(self, now: Array, start: float, end: float, generator: np.random.Generator) -> Array:
        self._jump(now, (end - start) / 2, generator)
        normals = self._mixing @ generator.standard_normal(now.shape)
        for row, state in enumerate(self._system.model.states):
            now[row] = _diffuse(state, start, end, now[row], normals[row])
        self._jump(now, (end - start) / 2, generator)
        return now

    def _jump(self, now: Array, span: float, generator: np.random.Generator) -> None:
        model, count = self._system.model, now.shape[1]

        def struck(intensity: float) -> IndexArray:
            return generator.integers(count, size=int(generator.poisson(intensity * span * count)), dtype=np.intp)

        rates = self._common_rates
        common = struck(rates.max())
        levels = rates.max() * generator.random(common.size)
        for row, state in enumerate(model.states):
            if row < len(model.factors):
                hit = np.append(common[levels < rates[row]], struck(state.jump_intensity - rates[row]))
            else:
                hit = struck(state.jump_intensity)
            if hit.size:
                sizes = generator.choice(state.jump_scales, hit.size, p=state.jump_weights)
                np.add.at(now[row], hit, generator.exponential(sizes) if state.jump_mean else sizes)


def _longest_step(system: System, horizon: float, coarseness: int) -> float:
    """Short beside the time in which any state reverts, spreads, jumps or brings a default."""
    weights = np.maximum(system.loadings.max(axis=0), system.rate_weights)
    speed = max(_speed(state, weight) for state, weight in zip(system.model.states, weights.tolist(), strict=True))
    density = max(_STEPS_A_YEAR, _STEPS_A_TIME_SCALE * speed)
    if not all(state.is_affine for state in system.model.states):
        density *= _GENERAL_REFINEMENT
    # However short the horizon, it has several steps.
    longest = coarseness / max(density, _STEPS_A_TIME_SCALE / horizon)
    if (steps := int(horizon / longest)) * len(weights) > _MOST_STEPS:
        raise InputError(
            f"method = 'monte-carlo' would need {steps} steps a path for each of {len(weights)} factors, "
            f"and allows {_MOST_STEPS} in all; use another method or a shorter maturity"
        )
    return longest


def _speed(state: Factor, weight: float) -> float:
    here = state.initial + np.array([0.0, 1e-4])
    reversion = abs(float(np.diff(state.drift(0.0, here))[0])) / 1e-4
    level = max(state.initial, *state.long_run_mean, *(state.jump_scales if state.jump_intensity else ()))
    return max(reversion, state.volatility * math.sqrt(weight), state.jump_intensity / 4, weight * level)


def _diffuse(state: Factor, start: float, end: float, values: Array, normals: Array) -> Array:
    if state.is_affine:
        pulled = -float(state.mean_at([start, end]).mean()) * np.expm1(-state.mean_reversion * (end - start))
        return with_moments(state, *affine_moments(state, end - start, pulled, values), normals)
    return with_moments(state, *general_moments(state, start, (start + end) / 2, end - start, values), normals)


def with_moments(state: Factor, mean: Array, variance: Array, normals: Array) -> Array:
    """The state's next values, which rise with the `normals`."""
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


def affine_moments(state: Factor, span: Array | float, pulled: Array | float, values: Array) -> tuple[Array, Array]:
    """The mean and the variance after a step. `pulled` is the mean that a start from zero would have."""
    decay = state.mean_reversion * span
    kept = values * np.exp(-decay)
    if state.takes_any_sign:
        return kept + pulled, np.asarray(state.volatility**2 * span * exprel(-2 * decay))
    return kept + pulled, state.volatility**2 * span * exprel(-decay) * (kept + pulled / 2)


def general_moments(
    state: Factor, start: float, middle: float, span: Array | float, values: Array
) -> tuple[Array, Array]:
    halfway = np.maximum(values + state.drift(start, values) * span / 2, -np.inf if state.takes_any_sign else 0)
    return values + state.drift(middle, halfway) * span, state.noise(middle, halfway) ** 2 * span
