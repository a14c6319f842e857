"""What a scheme sees of a problem: its generator A, frozen over one step."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.errors import NumericalError
from creditpde.pde.kernels.line import MOST_ITERATIONS, SETTLED

if TYPE_CHECKING:
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import LinearOperator


def unsettled() -> NumericalError:
    return NumericalError("the iteration for the jumps did not settle; take more steps")


class Frame:
    """What the operators of all steps share: the layout, the barrier nodes, and arrays to work in."""

    def __init__(self, shape: tuple[int, ...], dimensions: int, fixed: IndexArray, transposed: bool) -> None:
        self.shape, self.dimensions, self.fixed, self.transposed = shape, dimensions, fixed, transposed
        self._arrays: dict[object, Array] = {}

    def array(self, key: object) -> Array:
        if key not in self._arrays:
            self._arrays[key] = np.zeros(self.shape)
        return self._arrays[key]


class Operator(ABC):
    """A = explicit part + Σ directions. The explicit part is the cross term, the jumps and the switches of regime.

    Values are (x, y) arrays, with one column in 1D and a leading axis for regimes. A is zero on barrier nodes, and
    the solves leave those unchanged. In a forward solve all of this is transposed.
    """

    frame: Frame

    @property
    def dimensions(self) -> int:
        return self.frame.dimensions

    def scratch(self, key: object) -> Array:
        """An array that is reused from step to step, so that a scheme need not allocate."""
        return self.frame.array(key)

    def accumulate(self, target: Array, values: Array, explicit: float, directional: float, keep: float = 1.0) -> None:
        """target ← keep · target + (explicit · the explicit part + directional · Σ directions) values."""
        fixed = self.frame.fixed
        guarded = values if self.frame.transposed else target
        saved = guarded.take(fixed)
        if self.frame.transposed:
            guarded.put(fixed, 0.0)
        self.add_terms(target, values, explicit, directional, keep)
        guarded.put(fixed, saved if self.frame.transposed else keep * saved)

    def apply(self, values: Array) -> Array:
        return self._product(values, lambda out, inner: self.add_terms(out, inner, 1.0, 1.0, 1.0))

    def apply_explicit(self, values: Array) -> Array:
        return self._product(values, lambda out, inner: self.add_terms(out, inner, 1.0, 0.0, 1.0))

    def apply_direction(self, axis: int, values: Array) -> Array:
        return self._product(values, lambda out, inner: self.add_direction(out, inner, axis))

    @abstractmethod
    def solve_direction(self, axis: int, values: Array, step: float) -> Array:
        """(I − step · one direction)⁻¹ values."""

    @abstractmethod
    def solve_split(self, values: Array, step: float, out: Array) -> Array:
        """The solves of all directions in turn, with consistent barrier values between them. `out` may be `values`."""

    def solve(self, values: Array, step: float) -> Array:
        """(I − step · A)⁻¹ values: directly for the derivatives, and by iteration for jumps and switches."""
        rate = self.outflow
        if rate == 0:
            return self.solve_local(values, step)
        # With the outflow on the left, each round contracts by step · rate / (1 + step · rate).
        shrink, guess = 1 / (1 + step * rate), values
        for _ in range(MOST_ITERATIONS):
            right = values + step * (rate * guess + self._product(guess, self.add_nonlocal))
            guess, before = self.solve_local(shrink * right, shrink * step), guess
            if np.abs(guess - before).max() * step * rate <= SETTLED * np.abs(guess).max():
                return guess
        raise unsettled()

    def to_sparse(self, nonlocal_terms: bool = True) -> "csr_array":
        """A on the flattened values. Jump integrals fill its rows; they and the switches of regime can be left out."""
        from scipy.sparse import diags_array

        free = np.ones(int(np.prod(self.frame.shape)))
        free[self.frame.fixed] = 0
        matrix = self.local_matrix() + self.nonlocal_matrix() if nonlocal_terms else self.local_matrix()
        return (matrix @ diags_array(free) if self.frame.transposed else diags_array(free) @ matrix).tocsr()

    def to_linear_operator(self, transpose: "Operator | None" = None) -> "LinearOperator":
        """A on the flattened values, at the cost of `apply`. Given its `transpose`, it has an adjoint too."""
        from scipy.sparse.linalg import LinearOperator

        shape, size = self.frame.shape, int(np.prod(self.frame.shape))
        products = [
            operator and (lambda vector, operator=operator: operator.apply(vector.reshape(shape)).ravel())
            for operator in (self, transpose)
        ]
        return LinearOperator((size, size), *products, dtype=float)

    def _product(self, values: Array, add: Callable[[Array, Array], None]) -> Array:
        out, inner = np.zeros(self.frame.shape), np.array(values, dtype=float, order="C")
        if self.frame.transposed:
            inner.put(self.frame.fixed, 0.0)
        add(out, inner)
        if not self.frame.transposed:
            out.put(self.frame.fixed, 0.0)
        return out

    # The rest is for implementations, and need not guard the barrier nodes.

    def advance(self, values: Array, change: Array) -> None:
        values += change

    @property
    @abstractmethod
    def outflow(self) -> float:
        """The highest total rate of jumps and switches."""

    @abstractmethod
    def add_terms(self, target: Array, values: Array, explicit: float, directional: float, keep: float) -> None: ...

    @abstractmethod
    def add_direction(self, target: Array, values: Array, axis: int) -> None: ...

    @abstractmethod
    def add_nonlocal(self, target: Array, values: Array, weight: float = 1.0) -> None: ...

    @abstractmethod
    def local_matrix(self) -> "csr_array": ...

    @abstractmethod
    def nonlocal_matrix(self) -> "csr_array": ...

    @abstractmethod
    def solve_local(self, values: Array, step: float) -> Array:
        """(I − step · the derivatives and the killing)⁻¹ values."""
