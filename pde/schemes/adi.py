"""Alternating-direction schemes: each direction implicit in turn; the cross term, jumps and switches explicit.

They are those of in 't Hout and Welfert, "Unconditional stability of second-order ADI schemes applied to
multi-dimensional diffusion equations with mixed derivative terms", written for the increment.
"""

from dataclasses import dataclass, field

import numpy as np

from creditpde.arrays import Array
from creditpde.docstrings import inherits_attributes
from creditpde.errors import InputError
from creditpde.pde.operators.operator import Operator


@dataclass(frozen=True)
class _Alternating:
    """What the ADI schemes share.

    Attributes:
        theta: The weight of each implicit solve, from 0.25 to 1.
        damped: Whether the steps next to rough data are taken in damped halves.
    """

    theta: float = 0.5
    damped: bool = True

    def __post_init__(self) -> None:
        if not 0.25 <= self.theta <= 1:
            raise InputError(f"theta = {self.theta!r}: it should be from 0.25 to 1")

    @property
    def damping(self) -> "Douglas | None":
        return Douglas(1.0, damped=False) if self.damped else None


@inherits_attributes
@dataclass(frozen=True)
class Douglas(_Alternating):
    """The ADI scheme of one round of solves. First order, unless there is no explicit part and `theta` = ½."""

    order = 1

    def increment(self, operator: Operator, residual: Array, step: float) -> Array:
        return operator.solve_split(residual, self.theta * step, out=residual)


@inherits_attributes
@dataclass(frozen=True)
class ModifiedCraigSneyd(_Alternating):
    """An ADI scheme: a Douglas step, then a second with the whole operator corrected. Second order for any `theta`."""

    theta: float = 1 / 3
    order = 2

    def increment(self, operator: Operator, residual: Array, step: float) -> Array:
        predicted = operator.solve_split(residual, self.theta * step, out=operator.scratch("predicted"))
        operator.accumulate(residual, predicted, explicit=step / 2, directional=(0.5 - self.theta) * step)
        return operator.solve_split(residual, self.theta * step, out=residual)


@inherits_attributes
@dataclass(frozen=True)
class CraigSneyd(ModifiedCraigSneyd):
    """Craig and Sneyd's ADI scheme. Only the explicit part is corrected, which is the modified scheme at θ = ½.

    Attributes:
        theta: Always ½.
    """

    theta: float = field(default=0.5, init=False)


@inherits_attributes
@dataclass(frozen=True)
class HundsdorferVerwer(_Alternating):
    """An ADI scheme whose second round corrects the first one's result. Second order for any `theta`."""

    theta: float = float(0.5 + np.sqrt(3) / 6)
    order = 2

    def increment(self, operator: Operator, residual: Array, step: float) -> Array:
        predicted = operator.solve_split(residual, self.theta * step, out=operator.scratch("predicted"))
        operator.accumulate(residual, predicted, explicit=step / 2, directional=step / 2)
        operator.add(residual, predicted, -1.0)
        operator.solve_split(residual, self.theta * step, out=residual)
        operator.add(residual, predicted)
        return residual
