"""What the engine asks of a time-stepping scheme."""

from typing import Protocol, runtime_checkable

from creditpde.arrays import Array
from creditpde.pde.operators.operator import Operator


@runtime_checkable
class Scheme(Protocol):
    """A step is u ← u + increment(A, step · (A u + source), step).

    An optional attribute `damping` names the scheme that takes the steps next to rough data, in halves.
    A forward solve passes the transposed operator. It is the exact transpose of the backward one if the increment
    reads the same from either end as a product of operators, as those of all the built-in schemes do.
    """

    @property
    def order(self) -> int: ...

    def increment(self, operator: Operator, residual: Array, step: float) -> Array:
        """The change over one step, given that of an explicit Euler step. It may overwrite `residual`."""


def damping_of(scheme: Scheme) -> Scheme | None:
    return getattr(scheme, "damping", None)
