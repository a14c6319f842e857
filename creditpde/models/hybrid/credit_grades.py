"""The CreditGrades firm (Finger, editor, *CreditGrades Technical Document*).

The log distance to the barrier has variance A² = σ²t + λ² and drift −A²/2, as if it had set out before today.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log_ndtr, ndtr

from creditpde.arrays import Array
from creditpde.models.hybrid.sections import CreditGrades, CreditGradesName

# Relative rounding of the normal distribution's tails, with a margin.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class UncertainBarrier:
    """`distance` is ln d, `volatility` the assets' σ, and `initial_variance` λ²."""

    distance: float
    volatility: float
    initial_variance: float

    @classmethod
    def of(cls, model: CreditGrades, name: CreditGradesName) -> Self:
        equity = name.share_price / (model.barrier_mean * name.debt_per_share)
        variance = model.barrier_volatility**2
        return cls(math.log1p(equity) + variance, name.equity_volatility * equity / (1 + equity), variance)

    def default_probability(self, times: Array) -> tuple[Array, float]:
        """N(A/2 − ln d / A) + d N(−A/2 − ln d / A), and its error. It is above zero already today."""
        spread = np.sqrt(np.maximum(self.volatility**2 * times + self.initial_variance, 1e-100))
        reflected = np.exp(self.distance + log_ndtr(-spread / 2 - self.distance / spread))
        return np.minimum(ndtr(spread / 2 - self.distance / spread) + reflected, 1), _ROUNDING
