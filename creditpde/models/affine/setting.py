"""A job as the arrays that every route starts from, and the accuracy to which the transforms are taken."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.job import Job, require
from creditpde.market.curves import DiscountCurve
from creditpde.market.environment import Market
from creditpde.market.short_rate import SHIFT_ASSUMPTION, non_random_discount
from creditpde.models.affine import Affine, AffineName
from creditpde.models.affine.assembly import Names, build_process, recovery_exponents
from creditpde.models.affine.process import RATE, Mask, Process


@dataclass(frozen=True)
class Accuracy:
    """Gauss `points` in each of the `parts` of a panel of time, and the Riccati equations' `tolerance`."""

    points: int
    parts: int
    tolerance: float


ACCURACIES = (Accuracy(4, 1, 1e-8), Accuracy(6, 1, 1e-11), Accuracy(8, 2, 1e-13), Accuracy(10, 8, 1e-14))
USUAL = ACCURACIES[1]


def converge(evaluate: Callable[[Accuracy], Array], tolerance: float) -> tuple[Array, float, Accuracy]:
    """Values, their error and the accuracy that gave them: the first that changes them by no more than `tolerance`."""
    values = evaluate(ACCURACIES[0])
    for accuracy in ACCURACIES[1:]:
        previous, values = values, evaluate(accuracy)
        error = float(np.abs(values - previous).max() + accuracy.tolerance * max(1, np.abs(values).max()))
        if error <= tolerance:
            break
    return values, error, accuracy


@dataclass(frozen=True, eq=False)
class Setting:
    """`names` are in the order of their counters: the references, the buyer, the seller. Nothing outlasts `horizon`."""

    process: Process
    names: Names
    recovery_exponents: Array
    market: Market
    horizon: float

    @classmethod
    def of(cls, job: Job, horizon: float) -> Self:
        model = require(job.model, Affine, "model")
        places = sorted(job.names, key=lambda place: {"buyer": 1, "seller": 2}.get(place, 0))
        given = job.names
        names = {place: require(given[place], AffineName, place) for place in places}
        return cls(build_process(model, names), names, recovery_exponents(model, names), job.market, horizon)

    @cached_property
    def recoveries(self) -> Array:
        return np.array([name.recovery for name in self.names.values()])

    @cached_property
    def discount(self) -> DiscountCurve:
        """The part of the discounting that is not random."""
        return non_random_discount(self.market, self._log_bond) if self.market.has_rates else self.market.discount_curve

    @property
    def assumptions(self) -> tuple[str, ...]:
        has_rate = self.process.initial[RATE] or np.delete(self.process.drift[0], RATE).any()
        return (SHIFT_ASSUMPTION,) if self.market.has_rates and has_rate else ()

    def index(self, place: str) -> int | None:
        return list(self.names).index(place) if place in self.names else None

    def mask(self, *indices: int | None) -> Mask:
        return np.isin(np.arange(len(self.names)), [index for index in indices if index is not None])

    def bond(self, times: ArrayLike) -> Array:
        """The discount factors."""
        return self.market.discount_curve(times) if self.market.has_rates else np.exp(self._log_bond(times))

    def recovery(self, name: int, states: Array) -> Array:
        return np.asarray(self.recoveries[name] * np.exp(self.recovery_exponents[name] @ states))

    @cached_property
    def _log_bond(self) -> Callable[[ArrayLike], Array]:
        return self.process.log_bond(self.horizon, 1e-13)
