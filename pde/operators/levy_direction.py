"""A direction that takes in the jumps of a Lévy density along its axis.

Their rate grows without bound as the cells shrink, so they are as stiff as a diffusion and must be implicit like one.
They fill the matrix of a line, which is factored by LAPACK.
"""

from collections.abc import Sequence
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.errors import InputError
from creditpde.pde.calls import Runner, Weight, by_step
from creditpde.pde.jumps.maps import Matrix, apply_to_stack
from creditpde.pde.kernels.vectors import at_step
from creditpde.pde.operators.direction import Direction
from creditpde.pde.operators.frame import Frame
from creditpde.pde.problem import AXIS_NAMES

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class LevyDirection(Direction):
    """`jumps` has, for each density, its intensity by step and its matrix on one line."""

    banded = False

    def __init__(self, frame: Frame, axis: int, bands: Array, jumps: Sequence[tuple[Array, Array]]) -> None:
        super().__init__(frame, axis, bands)
        if not self.shared:
            name = AXIS_NAMES[axis]
            raise InputError(
                f"jumps: with a Lévy density in {name}, {name}.diffusion and {name}.drift may depend only on time and "
                f"{name}, and killing must be a sum of such terms for each axis"
            )
        self._jumps, self._steady = jumps, max(len(bands), *(len(intensity) for intensity, _ in jumps)) == 1
        self._factored: tuple[tuple[int, float], tuple[Array, IndexArray]] | None = None

    def add(
        self, run: Runner, target: Array, values: Array, weight: Weight, keep: float = 1.0, far_only: bool = False
    ) -> None:
        super().add(run, target, values, weight, keep, far_only)
        run.call(self._add_jumps, target, values, by_step(weight))

    def solve(self, run: Runner, out: Array, values: Array, weight: Weight, in_place: bool) -> None:
        run.call(self._solve, out, values, by_step(weight))

    def multiply(self, run: Runner, values: Array, starts: IndexArray, weight: Weight) -> None:
        lines = starts[:, None] + prod(self.frame.grid[self.axis + 1 :]) * np.arange(self.size)

        def multiply_lines(step: int) -> None:
            values.put(lines, values.take(lines) @ self._implicit(step, at_step(by_step(weight), step)).T)

        run.call(multiply_lines)

    def matrix(self, step: int) -> "csr_array":
        from scipy.sparse import eye_array, kron

        before, after = (
            eye_array(prod(sizes)) for sizes in (self.frame.grid[: self.axis], self.frame.grid[self.axis + 1 :])
        )
        return kron(kron(before, np.eye(self.size) - self._implicit(step, 1.0)), after, format="csr")

    def _add_jumps(self, step: int, target: Array, values: Array, weight: Array) -> None:
        for intensity, matrix in self._jumps:
            target += (
                at_step(weight, step) * at_step(intensity, step) * apply_to_stack(Matrix(matrix), values, self.axis)
            )

    def _solve(self, step: int, out: Array, values: Array, weights: Array) -> None:
        from scipy.linalg import lu_factor, lu_solve

        weight = float(at_step(weights, step))
        # Even steps differ by rounding, and share their factors.
        key = 0 if self._steady else step, float(f"{weight:.12e}")
        if self._factored is None or self._factored[0] != key:
            # LAPACK takes the transpose without a copy.
            self._factored = key, lu_factor(self._implicit(step, weight).T, overwrite_a=True, check_finite=False)
        lines = values.swapaxes(0, self.axis)
        solved = lu_solve(self._factored[1], lines.reshape(self.size, -1), trans=1, check_finite=False)
        out[...] = solved.reshape(lines.shape).swapaxes(0, self.axis)

    def _implicit(self, step: int, weight: float | Array) -> Array:
        """I − weight · A on one line."""
        parts = [-weight * at_step(intensity, step) * matrix for intensity, matrix in self._jumps]
        whole, nodes = np.ascontiguousarray(sum(parts[1:], parts[0])), np.arange(self.size)
        for offset, band in enumerate(at_step(self._line, step), -self.reach):
            rows = nodes[max(-offset, 0) : self.size - max(offset, 0)]
            whole[rows, rows + offset] += (offset == 0) - weight * band[rows]
        return whole
