"""E[Π marks] = exp(κc ∫β + β X₀), with β′ = −κβ + σ²β²/2 + Σ pⱼ zⱼ exp(δ ℓⱼ β) − 1.

Each default with the loss ℓⱼ multiplies the product by its mark zⱼ. The mark sits inside the sum because a loss also
raises the intensity: L is not N compounded with independent losses.
"""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array, ComplexArray
from creditpde.errors import InputError
from creditpde.transforms.riccati import RiccatiSolution


class Coefficients(Protocol):
    """What the transform reads from a `SelfExciting` model, which in turn offers the transform as a method."""

    @property
    def initial(self) -> float: ...
    @property
    def mean_reversion(self) -> float: ...
    @property
    def volatility(self) -> float: ...
    @property
    def feedback(self) -> float: ...
    @property
    def losses(self) -> tuple[float, ...]: ...
    @property
    def loss_weights(self) -> Array: ...
    @property
    def inflow(self) -> float: ...


class MarkedTransform:
    """`marks` has a row for each loss and a column for each transform wanted, with no modulus above one."""

    def __init__(self, model: Coefficients, marks: ComplexArray, horizon: float, tolerance: float) -> None:
        weighted = model.loss_weights[:, None] * marks
        rises = model.feedback * np.array(model.losses)[:, None]
        half_variance, kappa = model.volatility**2 / 2, model.mean_reversion

        def slope(_: float, state: ComplexArray) -> ComplexArray:
            beta = state[0]
            jumps = (weighted * np.exp(rises * beta)).sum(axis=0) - 1
            return np.array([(half_variance * beta - kappa) * beta + jumps, beta])

        self._model = model
        self._solution = RiccatiSolution(slope, np.zeros((2, marks.shape[1]), dtype=complex), horizon, tolerance)

    def __call__(self, times: Array) -> ComplexArray:
        """A row for each transform and a column for each time."""
        beta, integral = self._solution(times)
        return np.asarray(np.exp(self._model.inflow * integral + self._model.initial * beta))


def laplace_transform(model: Coefficients, time: float, count: ArrayLike = 0.0, loss: ArrayLike = 0.0) -> ComplexArray:
    u, v = np.broadcast_arrays(np.asarray(count, dtype=complex), np.asarray(loss, dtype=complex))
    if not (0 <= time <= 100 and np.isfinite(u + v).all() and (u.real >= 0).all() and (v.real >= 0).all()):
        raise InputError("the transform needs a time from 0 to 100, and finite arguments with no negative real part")
    marks = np.exp(-u.ravel() - np.outer(model.losses, v.ravel()))
    return MarkedTransform(model, marks, max(time, 1e-9), 1e-12)(np.array([time])).reshape(u.shape)
