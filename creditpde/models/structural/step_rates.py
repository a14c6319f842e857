"""A firm's rates as the engine's coefficients: exact means over each step, or numbers if they never change."""

from collections.abc import Callable

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.models.structural import JumpDiffusion


def is_steady(firm: JumpDiffusion) -> bool:
    return firm.clock is None and not firm.piece_ends


def mean_rate(accumulated: Callable[[Array], Array], signed: bool = False) -> Callable[[Array, Array], Array]:
    """Exact means over steps, since a clock's rate can be infinite at the start."""

    def rate(start: Array, end: Array) -> Array:
        earlier, later = accumulated(np.array([start, end]))
        return np.asarray((later - earlier if signed else np.maximum(later - earlier, 0)) / (end - start))

    return rate


def coefficient(rate: Callable[[Array, Array], Array], steady: bool) -> float | pde.PerStep:
    return float(rate(np.zeros(1), np.ones(1))[0]) if steady else pde.PerStep(lambda start, end, *_: rate(start, end))
