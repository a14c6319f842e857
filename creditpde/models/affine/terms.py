"""Sums of exponential-affine terms: the functions of the state that the model's expectations map to their own kind."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from creditpde.arrays import Array

RealOrComplex: TypeAlias = NDArray[np.inexact[Any]]

# Terms are evaluated at many states in blocks of about this many numbers, which stay in the processor's cache.
_BLOCK = 2**17


@dataclass(frozen=True, eq=False)
class Terms:
    """Row r is Σⱼ weights[r, j] ⟨slopes[j], x⟩ exp⟨exponents[j], x⟩, where the state x opens with a constant one."""

    weights: Array
    slopes: RealOrComplex
    exponents: RealOrComplex

    @classmethod
    def exponential(cls, exponent: Array, weights: Array) -> Self:
        """exp⟨exponent, x⟩, once for each column of `weights`."""
        exponents = np.tile(exponent, (weights.shape[1], 1))
        slopes = np.zeros_like(exponents)
        slopes[:, 0] = 1
        return cls(weights, slopes, exponents)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(
            np.hstack([part.weights for part in parts]),
            np.vstack([part.slopes for part in parts]),
            np.vstack([part.exponents for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.exponents)

    def select(self, index: ArrayLike) -> Self:
        chosen = np.asarray(index)
        return type(self)(self.weights[:, chosen], self.slopes[chosen], self.exponents[chosen])

    def combine(self, rows: ArrayLike) -> Self:
        """New rows, each a linear combination of the old ones."""
        return replace(self, weights=np.atleast_2d(rows) @ self.weights)

    def each(self, states: Array) -> Array:
        """Every real term, unweighted, at one state or at each column of `states`."""
        return np.asarray((self.slopes @ states) * np.exp(self.exponents @ states))

    def __call__(self, states: Array) -> Array:
        if states.ndim == 1:
            return self.weights @ self.each(states)
        blocks = np.array_split(states, 1 + len(self) * states.shape[1] // _BLOCK, axis=1)
        return np.hstack([self.weights @ self.each(block) for block in blocks])

    def gradient(self, state: Array) -> Array:
        sizes = self.weights * np.exp(self.exponents @ state)
        return np.asarray(sizes @ (self.slopes + (self.slopes @ state)[:, None] * self.exponents))

    def compressed(self, states: Array, tolerance: float) -> Self:
        """A few of the terms, reweighted to give the same rows at `states` to about `tolerance`."""
        from scipy.linalg import qr, solve_triangular

        values = self.each(states)
        basis, triangle, order = qr(values.T, mode="economic", pivoting=True)
        parts = basis.T @ (self.weights @ values).T
        left_out = np.sqrt(np.cumsum(np.square(parts[::-1]).sum(axis=1)))[::-1]
        pivots = np.abs(triangle.diagonal())
        rank = max(int(np.count_nonzero((left_out > tolerance) & (pivots > 1e-13 * pivots[0]))), 1)
        if not pivots[0]:
            return self
        return replace(self.select(order[:rank]), weights=solve_triangular(triangle[:rank, :rank], parts[:rank]).T)
