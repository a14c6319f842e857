"""E[Π marks] = exp(κc ∫β + β X₀), with β′ = −κβ + σ²β²/2 + Σ pⱼ zⱼ exp(δ ℓⱼ β) − 1.

Each default with the loss ℓⱼ multiplies the product by its mark zⱼ. The mark sits inside the sum because a loss also
raises the intensity: L is not N compounded with independent losses.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array, ComplexArray
from creditpde.errors import InputError
from creditpde.models.self_exciting.parameters import SelfExciting
from creditpde.transforms.riccati import RiccatiSolution

# Points of a lattice times steps of the ODE, all of which are kept: about 250 MB.
_MOST_STORED = 1e6


class MarkedTransform:
    """`marks` has a row for each loss and a column for each transform wanted, with no modulus above one."""

    def __init__(self, model: SelfExciting, marks: ComplexArray, horizon: float, tolerance: float) -> None:
        weighted = model.loss_weights[:, None] * marks
        kicks = model.feedback * np.array(model.losses)[:, None]
        half_variance, kappa = model.volatility**2 / 2, model.mean_reversion

        def slope(_: float, state: ComplexArray) -> ComplexArray:
            beta = state[0]
            jumps = (weighted * np.exp(kicks * beta)).sum(axis=0) - 1
            return np.array([(half_variance * beta - kappa) * beta + jumps, beta])

        self._model = model
        self._solution = RiccatiSolution(slope, np.zeros((2, marks.shape[1]), dtype=complex), horizon, tolerance)

    def __call__(self, times: Array) -> ComplexArray:
        """A row for each transform and a column for each time."""
        beta, integral = self._solution(times)
        return np.asarray(np.exp(self._model.inflow * integral + self._model.initial * beta))


def laplace_transform(model: SelfExciting, time: float, count: ArrayLike = 0.0, loss: ArrayLike = 0.0) -> ComplexArray:
    u, v = np.broadcast_arrays(np.asarray(count, dtype=complex), np.asarray(loss, dtype=complex))
    if not (0 <= time <= 100 and np.isfinite(u + v).all() and (u.real >= 0).all() and (v.real >= 0).all()):
        raise InputError("the transform needs a time from 0 to 100, and finite arguments with no negative real part")
    marks = np.exp(-u.ravel() - np.outer(model.losses, v.ravel()))
    return MarkedTransform(model, marks, max(time, 1e-9), 1e-12)(np.array([time])).reshape(u.shape)


@dataclass(frozen=True, eq=False)
class Lattice:
    """A total that grows by `amounts[j]` on a default with loss j, seen at the multiples of `step` up to `top`.

    An amount between two multiples is split between them with its mean kept. Feedback still sees the true loss.
    """

    amounts: Array
    step: float
    top: float

    @property
    def size(self) -> int:
        return int(self.top / self.step + 1e-9) + 1

    @property
    def levels(self) -> Array:
        return self.step * np.arange(self.size, dtype=float)

    @property
    def split(self) -> tuple[Array, Array]:
        """Each amount's whole steps, and its chance of one more."""
        steps = self.amounts / self.step
        whole = np.floor(steps + 1e-12)
        return whole, np.where(steps - whole < 1e-12, 0.0, steps - whole)

    @property
    def noise(self) -> float:
        """The most variance that the splitting adds to one default: zero for an exact lattice."""
        chance = self.split[1]
        return float((chance * (1 - chance)).max() * self.step**2)


def count_lattice(model: SelfExciting, top: float) -> Lattice:
    return Lattice(np.ones(len(model.losses)), 1.0, top)


def most_levels(model: SelfExciting, horizon: float) -> int:
    """The largest lattice that can be inverted within the memory allowed."""
    return int(_MOST_STORED / (40 + model.fastest_rate * horizon / 3))


def loss_lattices(model: SelfExciting, top: float, most: int) -> list[Lattice]:
    """Lattices of at most `most` levels, each with far less noise than the last. An exact one ends the list."""
    amounts, found = np.array(model.losses), list[Lattice]()
    steps = amounts.max() / np.arange(1, max(min(int(most * amounts.max() / top), 10_000), 1) + 1)
    chances = (amounts / steps[:, None]) % 1
    noises = (chances * (1 - chances)).max(axis=1) * steps**2
    wanted = np.inf
    while (quiet := np.flatnonzero(noises <= wanted)).size and (not found or found[-1].noise):
        found.append(Lattice(amounts, float(steps[quiet[0]]), top))
        wanted = max(noises[quiet[0]] / 6, 1e-14 * steps[quiet[0]] ** 2) if found[-1].noise else 0.0
        noises[: quiet[0] + 1] = np.nan
    return found


class LatticeLaw:
    """The probability of each level, by a Fourier inversion of the generating function on a circle.

    The circle's radius balances the mass that wraps round from above against the growth of rounding errors.
    `floor` is the sum of the two, which a larger `oversampling` lowers.
    """

    def __init__(
        self, model: SelfExciting, lattice: Lattice, horizon: float, tolerance: float, oversampling: int = 2
    ) -> None:
        self._size = lattice.size
        if self._size > (most := 2 * most_levels(model, horizon) // oversampling):
            raise InputError(
                f"the distribution needs {self._size} levels, and these parameters allow {most}: "
                "use fewer names, a shorter horizon or the monte-carlo method"
            )
        self._points = 2 * (oversampling * max(self._size, 4) // 2)
        wrapped = 1e-16 ** (oversampling / (oversampling + 1))
        self.floor = 10 * wrapped
        self._log_radius = np.log(wrapped) / self._points
        logs = self._log_radius - 2j * np.pi * np.arange(self._points // 2 + 1) / self._points
        whole, chance = lattice.split
        marks = np.exp(whole[:, None] * logs) * (1 + chance[:, None] * np.expm1(logs))
        self._transform = MarkedTransform(model, marks, horizon, tolerance)

    def __call__(self, times: Array) -> Array:
        """A row for each level and a column for each time."""
        undamping = np.exp(-self._log_radius * np.arange(self._size))[:, None]
        chunks = np.array_split(times, 1 + times.size * self._points // 500_000)
        damped = [np.fft.irfft(self._transform(chunk), self._points, axis=0)[: self._size] for chunk in chunks]
        return np.asarray(np.hstack(damped) * undamping)
