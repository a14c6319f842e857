"""Schemes that are implicit in the whole operator. On several axes they factor a sparse matrix, and serve as checks."""

from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.pde.operators.operator import Operator


@dataclass(frozen=True)
class Theta:
    """The θ-scheme, with no splitting by direction.

    Attributes:
        theta: The implicit weight, from ½ for Crank–Nicolson to 1 for implicit Euler.
        damped: Whether it has Rannacher's start.
    """

    theta: float = 0.5
    damped: bool = True

    def __post_init__(self) -> None:
        if not 0.5 <= self.theta <= 1:
            raise InputError(f"theta = {self.theta!r}: it should be from 0.5 to 1, where the scheme is stable")

    @property
    def order(self) -> int:
        return 2 if self.theta == 0.5 else 1

    @property
    def damping(self) -> "Theta | None":
        return Theta(1.0) if self.damped and self.theta < 1 else None

    def increment(self, operator: Operator, residual: Array, step: float) -> Array:
        return operator.solve(residual, self.theta * step)


@dataclass(frozen=True)
class TrBdf2:
    """A trapezoidal stage, then a BDF2 stage with the same matrix. It is L-stable, so it needs no damping."""

    order = 2

    def increment(self, operator: Operator, residual: Array, step: float) -> Array:
        weight = float(1 - np.sqrt(0.5))
        first = operator.solve(residual, weight * step)
        operator.add(residual, first, 1 - weight, keep=weight)
        return operator.solve(residual, weight * step)
