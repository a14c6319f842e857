"""A `correlation` key: one number for every pair of names, or a matrix with a row for each name."""

from collections.abc import Sequence
from numbers import Real
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import GetPydanticSchema, ValidatorFunctionWrapHandler, WithJsonSchema, WrapValidator

from creditpde.arrays import Array
from creditpde.spec import Correlation, number_schema

Matrix: TypeAlias = tuple[tuple[float, ...], ...]

# A matrix that was estimated from data misses its symmetry and its unit diagonal by rounding.
_ROUNDING = 1e-12


def correlation_matrix(correlation: float | Matrix, names: Sequence[int]) -> Array:
    """Among the names with these numbers."""
    if isinstance(correlation, tuple):
        return np.array(correlation)[np.ix_(names, names)]
    return np.where(np.eye(len(names), dtype=bool), 1.0, correlation)


def is_positive_definite(matrix: Array) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] > _ROUNDING)


def with_entry(matrix: Matrix, first: int, second: int, value: float) -> Array:
    """The matrix with another correlation for one pair."""
    changed = np.array(matrix)
    changed[first, second] = changed[second, first] = value
    return changed


def _number_or_matrix(value: object, as_number: ValidatorFunctionWrapHandler) -> float | Matrix:
    rows = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(rows, list | tuple):
        return float(as_number(rows))
    if not rows or any(not isinstance(row, list | tuple | np.ndarray) or len(row) != len(rows) for row in rows):
        raise ValueError("it should be one number, or a square matrix given as a list of rows")
    if any(isinstance(entry, bool) or not isinstance(entry, Real) for row in rows for entry in row):
        raise ValueError("every entry should be a number")
    return _checked(np.array(rows, dtype=float))


def _checked(matrix: Array) -> Matrix:
    if not np.all(np.abs(matrix) <= 1 + _ROUNDING):
        raise ValueError("every entry should be from -1 to 1")
    if np.abs(matrix.diagonal() - 1).max() > _ROUNDING:
        raise ValueError("every entry on the diagonal should be 1")
    for row, column in np.argwhere(np.abs(matrix - matrix.T) > _ROUNDING).tolist():
        entries = f"[{row}][{column}] is {matrix[row, column]:g} and [{column}][{row}] is {matrix[column, row]:g}"
        raise ValueError(f"it should be symmetric, but {entries}")
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, 1.0)
    if not is_positive_definite(matrix):
        least = round(float(np.linalg.eigvalsh(matrix)[0]), 12) + 0.0
        raise ValueError(f"it should be positive definite, but its least eigenvalue is {least:.3g}")
    return tuple(map(tuple, matrix.tolist()))


_NUMBER = {"type": "number", "exclusiveMinimum": -1, "exclusiveMaximum": 1}
_ROWS = {"type": "array", "items": {"type": "array", "items": number_schema(-1, 1)}}
Correlations: TypeAlias = Annotated[
    float | Matrix,
    GetPydanticSchema(lambda _, schema_of: schema_of(Correlation)),
    WrapValidator(_number_or_matrix),
    WithJsonSchema({"anyOf": [_NUMBER, _ROWS]}),
]
