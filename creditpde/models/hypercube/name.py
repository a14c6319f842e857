"""A name's survival process, as a polynomial in those of the model."""

from math import comb, prod
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from creditpde.models.hypercube.model import WEIGHT_NOISE
from creditpde.sections import Name
from creditpde.spec import Number

# A name's basis of monomials grows like a power of its degree.
HIGHEST_DEGREE = 12
# Bernstein coefficients, of which a test of more would take seconds.
_LARGEST_CHECK = 10**6


class HypercubeName(Name):
    """A name of the hypercube model. Its survival process is Σₖ weights[k] Πⱼ Yⱼ^powers[k][j].

    Attributes:
        weights: Of each term, adding up to 1. Without `powers`, the terms are the model's survival processes.
        powers: A row for each weight, with the power of each survival process. A row adds up to at most 12.
    """

    weights: tuple[Annotated[Number, Field(ge=-1e3, le=1e3)], ...] = Field(default=(1.0,), min_length=1, max_length=100)
    powers: tuple[tuple[Annotated[int, Field(strict=True, ge=0)], ...], ...] = ()

    @model_validator(mode="after")
    def _check_survival_process(self) -> Self:
        if abs(sum(self.weights) - 1) > WEIGHT_NOISE:
            raise ValueError(f"weights = {list(self.weights)} should sum to 1")
        if self.powers and (len(self.powers) != len(self.weights) or len(set(map(len, self.powers))) > 1):
            raise ValueError(f"powers should have {len(self.weights)} rows of equal length, one for each weight")
        if (degree := max(map(sum, self.exponents))) > HIGHEST_DEGREE:
            raise ValueError(f"powers has a row that sums to {degree}; it should be at most {HIGHEST_DEGREE}")
        if min(self.weights) < 0 and not self._rises_with_every_process():
            raise ValueError(
                f"weights = {list(self.weights)} should give a survival probability: "
                "a polynomial that is not negative and rises with every Y"
            )
        return self

    @property
    def exponents(self) -> tuple[tuple[int, ...], ...]:
        return self.powers or tuple(map(tuple, np.eye(len(self.weights), dtype=int).tolist()))

    @property
    def sole_process(self) -> int | None:
        """The number of the model's survival process that is the name's own, if one is."""
        used = [row for weight, row in zip(self.weights, self.exponents, strict=True) if weight]
        return used[0].index(1) if len(used) == 1 and sum(used[0]) == 1 else None

    def _rises_with_every_process(self) -> bool:
        """A sufficient test: the Bernstein coefficients are not negative, and rise along every axis."""
        exponents = np.array(self.exponents)
        exponents = exponents[:, exponents.any(axis=0)]
        degrees = exponents.max(axis=0).tolist()
        if prod(degree + 1 for degree in degrees) > _LARGEST_CHECK:
            return False
        bernstein = np.zeros([degree + 1 for degree in degrees])
        for weight, row in zip(self.weights, exponents.tolist(), strict=True):
            term = np.array(weight)
            for power, degree in zip(row, degrees, strict=True):
                term = np.multiply.outer(term, [comb(k, power) / comb(degree, power) for k in range(degree + 1)])
            bernstein += term
        changes = [np.diff(bernstein, axis=axis) for axis in range(len(degrees))]
        return all(values.min() >= -WEIGHT_NOISE for values in (bernstein, *changes))
