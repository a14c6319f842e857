"""The linear maps from which jump integrals are built. Each acts along one axis of a 2D array, and has a transpose."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import TYPE_CHECKING, Protocol

import numpy as np

from creditpde.arrays import Array, ComplexArray, IndexArray
from creditpde.pde.kernels.sweeps import sweep_lanes, sweep_rows

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# With more entries than this in a row, SciPy's sparse product repays its call from Python.
_MOST_LISTED = 16


class LineMap(Protocol):
    def apply(self, values: Array, axis: int) -> Array:
        """A new array."""

    def transposed(self) -> "LineMap": ...


@dataclass(frozen=True, eq=False)
class Sweep:
    """A first-order recursion; see `kernels.sweeps`."""

    weights: Array
    direction: int

    def apply(self, values: Array, axis: int) -> Array:
        """`values` may have any number of axes."""
        values, out = np.require(values, float, ["C", "W"]), np.zeros(values.shape)
        size, outer = values.shape[axis], prod(values.shape[:axis])
        if axis == values.ndim - 1:
            sweep_rows(0, 0, outer, out.reshape(outer, size), values.reshape(outer, size), self.weights, self.direction)
        else:
            lanes, only_moved = values.reshape(outer, size, -1), np.array([[1.0, 0, 0, 0]])
            recursion, states = (self.weights, self.direction), np.empty((outer, lanes.shape[2]))
            sweep_lanes(0, 0, outer, out.reshape(lanes.shape), lanes, lanes, *recursion, only_moved, 0.0, states)
        return out

    def transposed(self) -> "Sweep":
        return Sweep(self.weights[[3, 1, 2, 0]], -self.direction)


@dataclass(frozen=True, eq=False)
class Matrix:
    entries: "Array | csr_array"

    @cached_property
    def listed(self) -> tuple[IndexArray, Array] | None:
        """For `kernels.sweeps.add_entries`, if there are few. Neighbours in the list add to different rows."""
        if isinstance(self.entries, np.ndarray) or self.entries.nnz > _MOST_LISTED * self.entries.shape[0]:
            return None
        matrix = self.entries.tocsr()
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        order = np.argsort(np.arange(rows.size) - matrix.indptr[rows], kind="stable")
        return np.array([rows[order], matrix.indices[order]], np.intp), np.asarray(matrix.data[order], float)

    def apply(self, values: Array, axis: int) -> Array:
        return np.asarray(self.entries @ values if axis == 0 else (self.entries @ values.T).T)

    def transposed(self) -> "Matrix":
        return Matrix(self.entries.T)


@dataclass(frozen=True)
class Entry:
    """A matrix with one entry, which is next to the diagonal."""

    row: int
    column: int
    weight: float

    @property
    def listed(self) -> tuple[IndexArray, Array]:
        return np.array([[self.row], [self.column]], np.intp), np.array([self.weight], float)

    def apply(self, values: Array, axis: int) -> Array:
        out = np.zeros(values.shape)
        self.add_to(out, values, axis)
        return out

    def add_to(self, target: Array, values: Array, axis: int) -> None:
        if axis == 0:
            target[self.row] += self.weight * values[self.column]
        else:
            target[:, self.row] += self.weight * values[:, self.column]

    def transposed(self) -> "Entry":
        return Entry(self.column, self.row, self.weight)


@dataclass(frozen=True, eq=False)
class Convolution:
    """The Toeplitz matrix with `inputs` columns whose entry (i, k) is `diagonals[i − k + inputs − 1]`, by FFT."""

    diagonals: Array
    inputs: int

    def apply(self, values: Array, axis: int) -> Array:
        from scipy.fft import irfft, rfft

        length, own_spectrum = self._spectrum
        spectrum = rfft(values if axis == 1 else values.T, length) * own_spectrum
        result = irfft(spectrum, length)[:, self.inputs - 1 : self.diagonals.size]
        return np.asarray(result if axis == 1 else result.T)

    @cached_property
    def _spectrum(self) -> tuple[int, ComplexArray]:
        from scipy.fft import next_fast_len, rfft

        length = next_fast_len(self.diagonals.size, real=True)
        return length, rfft(self.diagonals, length)

    def transposed(self) -> "Convolution":
        return Convolution(self.diagonals[::-1], self.diagonals.size - self.inputs + 1)


@dataclass(frozen=True)
class Chain:
    """The maps applied one after another."""

    maps: Sequence[LineMap]

    def apply(self, values: Array, axis: int) -> Array:
        for link in self.maps:
            values = link.apply(values, axis)
        return values

    def transposed(self) -> "Chain":
        return Chain([link.transposed() for link in reversed(self.maps)])


@dataclass(frozen=True)
class Sum:
    maps: Sequence[LineMap]

    def apply(self, values: Array, axis: int) -> Array:
        total = self.maps[0].apply(values, axis)
        for term in self.maps[1:]:
            if isinstance(term, Entry):
                term.add_to(total, values, axis)
            else:
                total += term.apply(values, axis)
        return total

    def transposed(self) -> "Sum":
        return Sum([term.transposed() for term in self.maps])


def terms_of(line_map: LineMap) -> Sequence[LineMap]:
    return line_map.maps if isinstance(line_map, Sum) else [line_map]


def add_maps(maps: Sequence[LineMap]) -> LineMap:
    terms = [term for line_map in maps for term in terms_of(line_map)]
    return terms[0] if len(terms) == 1 else Sum(terms)


def apply_to_stack(line_map: LineMap | None, values: Array, axis: int) -> Array:
    """Act along any axis of any array. No map is the identity."""
    if line_map is None:
        return values
    if isinstance(line_map, Sweep):
        return line_map.apply(values, axis)
    before, after = values.shape[:axis], values.shape[axis + 1 :]
    if not before:
        return line_map.apply(values.reshape(len(values), -1), 0).reshape(-1, *after)
    rows = values.swapaxes(axis, -1)
    return line_map.apply(rows.reshape(-1, rows.shape[-1]), 1).reshape(*rows.shape[:-1], -1).swapaxes(axis, -1)
