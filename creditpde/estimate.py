"""A number with a bound on its error."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


@dataclass(frozen=True)
class Estimate(Generic[Value]):
    """A value with its error. Errors add in a sum or a difference, and scale in a product by a plain number.

    Attributes:
        value: A number or an array.
        error_estimate: Its absolute error, or None where a fixed grid gives none.
    """

    value: Value
    error_estimate: Value | float | None = 0.0

    # Makes NumPy leave `array * estimate` to this class.
    __array_ufunc__ = None

    def __add__(self, other: Any) -> "Estimate[Any]":
        if not isinstance(other, Estimate):
            return Estimate(self.value + other, self.error_estimate)
        ours: Any = self.error_estimate
        error = None if ours is None or other.error_estimate is None else ours + other.error_estimate
        return Estimate(self.value + other.value, error)

    def __mul__(self, factor: Any) -> "Estimate[Any]":
        return Estimate(self.value * factor, None if self.error_estimate is None else self.error_estimate * abs(factor))

    def __truediv__(self, divisor: Any) -> "Estimate[Any]":
        return self.__mul__(1 / divisor)

    def __neg__(self) -> "Estimate[Any]":
        return self * -1.0

    def __sub__(self, other: Any) -> "Estimate[Any]":
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> "Estimate[Any]":
        return (-self).__add__(other)

    __radd__ = __add__
    __rmul__ = __mul__
