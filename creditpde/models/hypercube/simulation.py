"""Paths of the factors that never leave their state space.

A step is half the exact linear flow, the martingale part, the jumps, and the other half. Without jumps the state's
mean is exact, and the scheme is of second order in the weak sense.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from creditpde.arrays import Array
from creditpde.models.hypercube.dynamics import Dynamics
from creditpde.models.hypercube.model import StochasticClock
from creditpde.transforms.linear_flow import short_flow

_FLOW_TERMS = 5
_SMALLEST_VARIANCE = 1e-12


@dataclass(frozen=True)
class Simulator:
    """A state has a row for each variable and a column for each path. `coarseness` multiplies its steps."""

    dynamics: Dynamics
    coarseness: int = 1

    @cached_property
    def longest_step(self) -> float:
        dynamics = self.dynamics
        jumps = dynamics.model.jump_intensity * dynamics.jump.max()
        speed = np.abs(dynamics.drift).sum(axis=1).max() + jumps
        return float(self.coarseness / max(12, 4 * speed, 12 * dynamics.variances.max()))

    def steps(self, horizon: float) -> float:
        """About how many steps a batch of paths takes; the longest leaps of a clock hold all the others up."""
        clock = self.dynamics.model.clock or StochasticClock(drift=1.0)
        leaps = sum(min(12 * horizon, 10 * horizon * speed / scale) * scale for speed, scale in clock.leaps)
        return (clock.speed * horizon + leaps) / self.longest_step

    def start(self, paths: int) -> Array:
        return np.repeat(self.dynamics.initial[:, None], paths, axis=1)

    def advance(self, state: Array, years: float, generator: np.random.Generator) -> Array:
        """The state after some calendar time."""
        clock, paths = self.dynamics.model.clock, state.shape[1]
        if clock is None:
            count = int(np.ceil(years / self.longest_step - 1e-9))
            for _ in range(count):
                state = self._step(state, years / count, generator)
            return state
        leaps = generator.gamma(generator.poisson(clock.jump_intensity * years, paths), clock.jump_mean)
        gamma = generator.gamma(clock.gamma_shape * years, 1 / clock.gamma_rate, paths)
        return self._run(state, np.asarray(clock.drift * years + gamma + leaps), generator)

    def shocks(self, state: Array, generator: np.random.Generator) -> list[tuple[Array, Array]]:
        """Rates, and states after a jump: Σ rate (f(after) − f(state)) has the mean of the generator's jump part."""
        model, paths = self.dynamics.model, state.shape[1]
        if model.jump_intensity:
            return [(np.full(paths, model.jump_intensity), self._jump(state, generator))]
        if model.clock is None:
            return []
        # Leaps are drawn in proportion to their length, since the gamma process has infinitely many short ones.
        shapes = [1.0] * bool(model.clock.gamma_shape) + [2.0] * bool(model.clock.jump_intensity)
        shocks = []
        for (speed, scale), shape in zip(model.clock.leaps, shapes, strict=True):
            lengths = np.asarray(generator.gamma(shape, scale, paths))
            shocks.append((speed / lengths, self._run(state, lengths, generator)))
        return shocks

    def _run(self, state: Array, durations: Array, generator: np.random.Generator) -> Array:
        """Each path for its own business time."""
        state, counts = state.copy(), np.ceil(durations / self.longest_step)
        running, done = np.flatnonzero(counts), 0
        while running.size:
            state[:, running] = self._step(state[:, running], durations[running] / counts[running], generator)
            done += 1
            running = running[counts[running] > done]
        return state

    def _step(self, state: Array, years: Array | float, generator: np.random.Generator) -> Array:
        dynamics = self.dynamics
        state = short_flow(dynamics.drift, state, years / 2, _FLOW_TERMS)
        edges = np.maximum(state[dynamics.edges], 1e-300)
        shares = np.clip(state[dynamics.factors], 0, edges) / edges
        state[dynamics.factors] = edges * _diffuse(shares, dynamics.variances[:, None] * years, generator)
        if dynamics.model.jump_intensity:
            counts = generator.poisson(dynamics.model.jump_intensity * years, state.shape[1])
            for done in range(counts.max()):
                state[:, counts > done] = self._jump(state[:, counts > done], generator)
        return short_flow(dynamics.drift, state, years / 2, _FLOW_TERMS)

    def _jump(self, state: Array, generator: np.random.Generator) -> Array:
        scales = generator.choice(self.dynamics.model.jump_scales, state.shape[1])
        return np.asarray(state - scales * (self.dynamics.jump @ state))


def _diffuse(shares: Array, variance: Array, generator: np.random.Generator) -> Array:
    """dZ = √(Z(1 − Z)) dW over the time `variance`, with its exact mean and variance.

    A binomial draw has too little skew and a beta draw too much; half of each has the diffusion's.
    """
    variance = np.maximum(variance, _SMALLEST_VARIANCE)
    trials = np.ceil(2 / variance)
    sampled = generator.binomial(trials.astype(np.int64), shares) / trials
    concentration = -1 / np.expm1(-variance - np.log1p(-1 / trials)) - 1
    inside = np.clip(sampled, _SMALLEST_VARIANCE, 1 - _SMALLEST_VARIANCE)
    return np.asarray(generator.beta(concentration * inside, concentration * (1 - inside)))
