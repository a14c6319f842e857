"""What holds at the ends of an axis.

An end that `truncates` stands in for infinity: error control measures its effect, and moves it out if need be.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

from creditpde.errors import InputError
from creditpde.pde.coefficients import Coefficient, check_coefficient


@dataclass(frozen=True)
class Dirichlet:
    """u = `value`: an absorbing barrier.

    A jump past it gets `beyond` at the point where it lands, by default `value` there; that function must be smooth.
    `position(t)` moves the barrier, starting from the grid's end at time zero.
    """

    value: Coefficient = 0.0
    beyond: Coefficient | None = None
    position: Callable[[float], float] | None = None
    truncates: bool = False

    def __post_init__(self) -> None:
        check_coefficient(self.value, "value")
        check_coefficient(self.landing_value, "beyond")
        if self.position is not None and (self.truncates or not callable(self.position)):
            raise InputError("position should be a function of time, on a barrier that does not truncate")

    @property
    def landing_value(self) -> Coefficient:
        return self.value if self.beyond is None else self.beyond


@dataclass(frozen=True)
class Neumann:
    """∂u/∂x = `slope`, along the axis at either end. Beyond the end u goes on at that slope."""

    slope: Coefficient = 0.0
    truncates: bool = False

    def __post_init__(self) -> None:
        check_coefficient(self.slope, "slope")


@dataclass(frozen=True)
class Linear:
    """∂²u/∂x² = 0, at the end and beyond it. In 2D the cross term is left out at the end too."""

    truncates: bool = True


@dataclass(frozen=True)
class Degenerate:
    """No condition: the diffusion vanishes and the drift does not point out, so the equation itself holds there."""

    truncates: bool = field(default=False, init=False)


Boundary: TypeAlias = Dirichlet | Neumann | Linear | Degenerate
