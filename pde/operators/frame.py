"""The layout that the operators of all steps share, and whole-grid sums on it."""

from math import prod

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.pde.calls import Runner, Weight, by_step
from creditpde.pde.kernels import vectors
from creditpde.pde.operators.bands import on_three_axes
from creditpde.pde.threads import thread_count


class Frame:
    """`grid` is one regime's shape. `shape` is what a scheme sees: with a column in 1D, after any axis of regimes.

    `fixed` lists the barrier nodes of all regimes in the flattened values.
    """

    def __init__(
        self, grid: tuple[int, ...], barrier: IndexArray, transposed: bool, regimes: int | None = None
    ) -> None:
        self.grid, self.dimensions, self.transposed = grid, len(grid), transposed
        self.user_shape = grid if regimes is None else (regimes, *grid)
        self.shape = self.user_shape if len(grid) > 1 else (*self.user_shape, 1)
        self.fixed = (np.arange(regimes)[:, None] * prod(grid) + barrier).ravel() if regimes else barrier
        self.threads = thread_count(prod(grid)) if len(grid) > 1 else 1
        self._arrays: dict[object, Array] = {}

    def array(self, key: object, shape: tuple[int, ...] | None = None) -> Array:
        """Kept from step to step."""
        if key not in self._arrays:
            self._arrays[key] = np.zeros(shape or self.shape)
        return self._arrays[key]

    def spare(self, number: int) -> Array:
        """Work space for one regime, which holds nothing from one term of the operator to the next."""
        return self.array(("spare", number), self.grid)

    def by_regime(self, values: Array) -> Array:
        """A view with a leading axis of regimes, even for a single problem."""
        return values.reshape(-1, *self.grid)


def add(run: Runner, target: Array, values: Array, weight: Weight = 1.0, keep: float = 1.0) -> None:
    """target ← keep · target + weight · values."""
    run.share(vectors.add, target.size, target.reshape(-1), values.reshape(-1), by_step(weight), keep)


def add_field(
    run: Runner, target: Array, field: Array, values: Array | None, weight: Weight = 1.0, keep: float = 1.0
) -> None:
    """target ← keep · target + weight · field · values, which are ones if None. `field` has an axis of steps."""
    dimensions, columns = target.ndim, target.shape[-1]
    factors = np.ones((1, 1, columns)) if values is None else on_three_axes(values, dimensions)
    arrays = (
        on_three_axes(target, dimensions),
        on_three_axes(np.require(field, float, ["C", "W"]), dimensions),
        factors,
    )
    run.share(vectors.add_field, target.size // columns, *arrays, by_step(weight), keep)
