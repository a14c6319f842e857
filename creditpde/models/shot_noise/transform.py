"""E[exp(−∫(r + Σ Lᵢ) − Σ dᵢ Lᵢ(t)); regime y at t] = exp(−b·L(0)) A(t)[x, y], for the shot noises L and start x.

    bᵢ = (1 − e^{−δᵢt}) / δᵢ + dᵢ e^{−δᵢt},    A′ = (Q − diag r + diag F(b)) A,    A(0) = I,
    F = Σ ρᵢ (gᵢ − 1) + ρ (Π gᵢ − 1),    gᵢ = 1 / (1 + bᵢ × the mean shock).

Each derivative in −dᵢ puts a factor Lᵢ(t) inside the expectation, and solves the same equation with a source.
"""

from functools import cached_property

import numpy as np
from scipy.special import exprel

from creditpde.arrays import Array
from creditpde.models.shot_noise.system import System
from creditpde.transforms.collocation import TimeNodes


def loading(decay: Array | float, times: Array) -> Array:
    """∫ e^{−δs} ds: the hazard that one unit of intensity now adds up to."""
    return np.asarray(times * exprel(-decay * times))


class Transform:
    """`terminal` has a row d for each transform wanted. Results have the axes (transforms, nodes, regimes...)."""

    def __init__(self, system: System, nodes: TimeNodes, terminal: Array | None = None) -> None:
        terminal = np.zeros((1, system.names)) if terminal is None else terminal
        fading = np.exp(-system.decay * nodes.times[:, None])
        exponents = loading(system.decay, nodes.times[:, None]) + terminal[:, None] * fading
        kept = 1 / (1 + exponents[..., None] * system.shock_mean)
        own, self._common = system.shock_intensity * kept, system.common_shock_intensity * kept.prod(axis=2)
        shocks = (own - system.shock_intensity).sum(axis=2) + self._common - system.common_shock_intensity
        self._slopes = system.shock_mean * kept * fading[..., None]
        self._sources = self._slopes * (own + self._common[:, :, None])
        self._solve = nodes.linear_solver(system.generator, shocks - system.short_rate)
        self._start, self._identity = system.start, np.eye(system.regimes)
        self._left, self._factor = system.initial * fading, np.exp(-exponents @ system.initial)[..., None]
        self.matrix = self._solve(self._identity, np.zeros((*shocks.shape, system.regimes)))

    @cached_property
    def derivatives(self) -> list[Array]:
        """−∂A/∂dᵢ for each name."""
        return [self._respond(source[..., None] * self.matrix) for source in np.moveaxis(self._sources, 2, 0)]

    @property
    def expectation(self) -> Array:
        """From the system's start, by final regime."""
        return self._from_start(self.matrix)

    def times_intensity(self, name: int) -> Array:
        return self._from_start(self._left[:, name, None, None] * self.matrix + self.derivatives[name])

    def times_both_intensities(self) -> Array:
        """For two names."""
        (first, second), (one, two) = self.derivatives, self._left.T[..., None, None]
        source = self._sources[:, :, 0, :, None] * second + self._sources[:, :, 1, :, None] * first
        mixed = self._respond(source + (self._common * self._slopes.prod(axis=2))[..., None] * self.matrix)
        return self._from_start(one * two * self.matrix + one * second + two * first + mixed)

    def _respond(self, source: Array) -> Array:
        return self._solve(0 * self._identity, source)

    def _from_start(self, matrices: Array) -> Array:
        return np.asarray(self._factor * matrices[:, :, self._start])
