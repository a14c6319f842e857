"""Orthonormal Legendre polynomials on the unit cube, up to a total degree, and sparse operators on them.

An operator's row holds the image of one basis polynomial, so it takes the basis's moments to those of the images.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from creditpde.arrays import Array, IndexArray


def legendre_values(points: ArrayLike, order: int) -> Array:
    """A row for each point of [0, 1]."""
    return np.asarray(legvander(2 * np.asarray(points) - 1, order) * np.sqrt(2 * np.arange(order + 1) + 1))


def multiplication_matrix(order: int) -> Array:
    """p ↦ z p, without the degree above `order`."""
    degrees = np.arange(1, order + 1)
    beside = degrees / (2 * np.sqrt(4 * degrees**2 - 1))
    return np.asarray(np.eye(order + 1) / 2 + np.diag(beside, 1) + np.diag(beside, -1))


def derivative_matrix(order: int) -> Array:
    degrees = np.arange(order + 1)
    norms = np.sqrt(2 * degrees + 1)
    return np.asarray(np.tril(2 * np.outer(norms, norms) * ((degrees[:, None] - degrees) % 2)))


@dataclass(frozen=True)
class LegendreBasis:
    variables: int
    order: int

    @property
    def size(self) -> int:
        return comb(self.order + self.variables, self.variables)

    @cached_property
    def degrees(self) -> IndexArray:
        """A row for each polynomial, in lexical order, so the constant is first."""
        rows = np.zeros((1, 0), dtype=np.intp)
        for _ in range(self.variables):
            parents, last = np.nonzero(rows.sum(axis=1)[:, None] + np.arange(self.order + 1) <= self.order)
            rows = np.column_stack([rows[parents], last])
        return rows

    @cached_property
    def coordinates(self) -> list[Array | csr_array]:
        """Multiplication by each variable."""
        return [self.along(variable, multiplication_matrix(self.order)) for variable in range(self.variables)]

    def values(self, point: Array) -> Array:
        return np.asarray(legendre_values(point, self.order)[np.arange(self.variables), self.degrees].prod(axis=1))

    def along(self, variable: int, matrix: Array) -> Array | csr_array:
        """An operator in one variable, on the whole basis and truncated to it."""
        if self.variables == 1:
            return matrix
        own = self.degrees[:, variable]
        room = self.order - self.degrees.sum(axis=1) + own
        rows, images = np.nonzero((matrix != 0)[own] & (np.arange(self.order + 1) <= room[:, None]))
        strides = (self.order + 1) ** np.arange(self.variables)[::-1]
        keys = self.degrees @ strides
        columns = np.searchsorted(keys, keys[rows] + (images - own[rows]) * strides[variable])
        return csr_array((matrix[own[rows], images], (rows, columns)), shape=(self.size, self.size))

    def times_affine(self, forms: Array, moments: Array) -> Array:
        """The moments of the measures multiplied by forms[0] + Σ forms[1 + i] zᵢ: a form, or one for each column."""
        product = forms[0] * moments
        for coefficient, coordinate in zip(forms[1:], self.coordinates, strict=True):
            product += coefficient * (coordinate @ moments)
        return np.asarray(product)
