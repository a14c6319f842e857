"""The operators of several regimes, coupled by a generator."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from creditpde.arrays import Array
from creditpde.pde.operators.contract import Frame, Operator

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class CoupledOperator(Operator):
    def __init__(self, frame: Frame, regimes: Sequence[Operator], generator: Array) -> None:
        self.frame, self._regimes = frame, regimes
        self._generator = generator.T if frame.transposed else generator

    @property
    def outflow(self) -> float:
        return float(np.max([regime.outflow for regime in self._regimes] - self._generator.diagonal()))

    def add_terms(self, target: Array, values: Array, explicit: float, directional: float, keep: float) -> None:
        for k, regime in enumerate(self._regimes):
            regime.add_terms(target[k], values[k], explicit, directional, keep)
        self._add_switches(target, values, explicit)

    def add_direction(self, target: Array, values: Array, axis: int) -> None:
        for k, regime in enumerate(self._regimes):
            regime.add_direction(target[k], values[k], axis)

    def add_nonlocal(self, target: Array, values: Array, weight: float = 1.0) -> None:
        for k, regime in enumerate(self._regimes):
            regime.add_nonlocal(target[k], values[k], weight)
        self._add_switches(target, values, weight)

    def solve_direction(self, axis: int, values: Array, step: float) -> Array:
        return np.array([regime.solve_direction(axis, values[k], step) for k, regime in enumerate(self._regimes)])

    def solve_split(self, values: Array, step: float, out: Array) -> Array:
        for k, regime in enumerate(self._regimes):
            regime.solve_split(values[k], step, out[k])
        return out

    def solve_local(self, values: Array, step: float) -> Array:
        return np.array([regime.solve_local(values[k], step) for k, regime in enumerate(self._regimes)])

    def local_matrix(self) -> "csr_array":
        from scipy.sparse import block_diag

        return block_diag([regime.local_matrix() for regime in self._regimes], format="csr")

    def nonlocal_matrix(self) -> "csr_array":
        from scipy.sparse import block_diag, eye_array, kron

        jumps = block_diag([regime.nonlocal_matrix() for regime in self._regimes], format="csr")
        return jumps + kron(self._generator, eye_array(jumps.shape[0] // len(self._regimes)), format="csr")

    def _add_switches(self, target: Array, values: Array, weight: float) -> None:
        switched = self.scratch("switched")
        np.dot(weight * self._generator, values.reshape(len(values), -1), out=switched.reshape(len(values), -1))
        target += switched
