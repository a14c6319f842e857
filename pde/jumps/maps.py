"""The linear maps from which jump integrals are built. Each acts along one axis of a 2D array, and has a transpose."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from creditpde.arrays import Array
from creditpde.pde.kernels.sweeps import sweep_columns, sweep_rows

if TYPE_CHECKING:
    from scipy.sparse import csr_array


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
        values = np.ascontiguousarray(values)
        out = np.empty_like(values)
        if axis == 0:
            sweep_columns(out, values, self.weights, self.direction)
        else:
            sweep_rows(0, len(values), out, values, self.weights, self.direction)
        return out

    def transposed(self) -> "Sweep":
        return Sweep(self.weights[[3, 1, 2, 0]], -self.direction)

    def same_as(self, other: LineMap) -> bool:
        if not isinstance(other, Sweep):
            return False
        return other is self or (other.direction == self.direction and np.array_equal(other.weights, self.weights))


@dataclass(frozen=True, eq=False)
class Matrix:
    entries: "Array | csr_array"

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
        from scipy.fft import irfft, next_fast_len, rfft

        length = next_fast_len(self.diagonals.size, real=True)
        spectrum = rfft(values if axis == 1 else values.T, length) * rfft(self.diagonals, length)
        result = irfft(spectrum, length)[:, self.inputs - 1 : self.diagonals.size]
        return np.asarray(result if axis == 1 else result.T)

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
    moved = np.moveaxis(values, axis, 0)
    return np.moveaxis(line_map.apply(moved.reshape(len(moved), -1), 0).reshape(moved.shape), 0, axis)
