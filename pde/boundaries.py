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
    """An end at which u is given: an absorbing barrier.

    Attributes:
        value: u there, as a coefficient.
        beyond: What a jump past it gets at the point where it lands, as a smooth coefficient. By default it is `value`
            there.
        position: `position(t)` moves the barrier, starting from the grid's end at time zero. By default it is still.
        truncates: Whether the end stands in for infinity. The solver then moves it out until it no longer matters.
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
    """An end at which the slope of u is given. Beyond the end u goes on at that slope.

    Attributes:
        slope: ∂u/∂x, along the axis at either end, as a coefficient.
        truncates: Whether the end stands in for infinity. The solver then moves it out until it no longer matters.
    """

    slope: Coefficient = 0.0
    truncates: bool = False

    def __post_init__(self) -> None:
        check_coefficient(self.slope, "slope")


@dataclass(frozen=True)
class Linear:
    """∂²u/∂x² = 0, at the end and beyond it. In 2D the cross term is left out at the end too.

    Attributes:
        truncates: Whether the end stands in for infinity. The solver then moves it out until it no longer matters.
    """

    truncates: bool = True


@dataclass(frozen=True)
class Degenerate:
    """No condition: the diffusion vanishes and the drift does not point out, so the equation itself holds there.

    Attributes:
        truncates: Always false: the end is a true one.
    """

    truncates: bool = field(default=False, init=False)


Boundary: TypeAlias = Dirichlet | Neumann | Linear | Degenerate
