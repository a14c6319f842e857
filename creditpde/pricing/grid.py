"""Between a job and the engine: the solver's settings, and a swap's cash flows as a problem's data."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.job import Solver
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.pde import Event, Refinement, Settings
from creditpde.results import Result

# An option's kink keeps moving within its cell as the grid is refined, so its errors settle late.
OPTION_CAUTION = 2.0

Answer = TypeVar("Answer", bound=Result)


def grid_settings(solver: Solver, share: float = 1.0) -> Settings:
    """`share` is the part of the tolerance left for this solve."""
    return Settings(
        tolerance=share * solver.tolerance,
        scheme=solver.scheme,
        nodes=solver.nodes,
        steps=solver.steps,
        level=solver.level,
        work_limit=solver.work_limit,
    )


def widened(found: Refinement, caution: float) -> Refinement:
    """With its estimate multiplied by `caution`. The solve should have had that much less of the tolerance."""
    return replace(found, error_estimate=found.error_estimate and caution * found.error_estimate)


def grid_details(refinement: Refinement) -> dict[str, object]:
    """The finest mesh, as every grid result reports it."""
    return {"nodes": list(refinement.mesh.shape), "steps": refinement.mesh.steps}


def with_grid_errors(answer: Answer, found: Refinement, scale: float = 1.0, other_errors: float = 0.0) -> Answer:
    """The grid's estimate and that of any formulas that it leans on, times `scale`; and its finest mesh."""
    error = None if found.error_estimate is None else scale * (found.error_estimate + other_errors)
    return replace(answer, error_estimate=error, details={**answer.details, **grid_details(found)})


@dataclass(frozen=True)
class CashFlows:
    """`protection` times the protection leg plus `premium` times the leg of a coupon of one.

    All amounts are discounted to today, so a problem needs no killing for deterministic rates.
    """

    schedule: Schedule
    discount: DiscountCurve
    protection: float
    premium: float

    def on_default(self, times: Array, loss: ArrayLike) -> Array:
        owed = self.protection * np.asarray(loss) + self.premium * self.schedule.accrued_at(times)
        return np.asarray(self.schedule.loss_discount(times, self.discount) * owed)

    def running(self, times: Array) -> Array:
        """The rate of payment while the name is alive."""
        return self.premium * self.schedule.running_premium(times, self.discount)

    @property
    def coupons(self) -> list[Event]:
        amounts = self.premium * self.schedule.coupons(self.discount)
        dated = zip(self.schedule.period_ends.tolist(), amounts.tolist(), strict=True)
        return [Event(time, cash=amount) for time, amount in dated if amount]


def positive_part(values: Array, axes: Iterable[int] = (-1,)) -> Array:
    """max(values, 0), in a form whose sum over the nodes has an error smooth enough to extrapolate.

    The plain sum is off by a term of second order that depends on where the kink falls in its cell. The Euler–Maclaurin
    formula gives that term, and it is put back on the two nodes beside the kink, along the steepest of the `axes`.
    """
    rises = reduce(np.maximum, (_rise(values, axis) for axis in axes))
    positive, beside = np.maximum(values, 0.0), np.abs(values) < rises
    nearness = 1 - np.abs(values[beside]) / rises[beside]
    positive[beside] += rises[beside] * nearness * (nearness**2 - 0.5) / 6
    return np.asarray(positive)


def positive_part_by_step(values: Array) -> Array:
    """For values whose first axis is time, and whose others are the grid's."""
    return positive_part(values, range(1, values.ndim))


def _rise(values: Array, axis: int) -> Array:
    """From node to node. It is zero at the ends, where mass may pile up and the formula does not hold."""
    rise = np.asarray(np.abs(np.gradient(values, axis=axis)))
    ends = np.moveaxis(rise, axis, 0)
    ends[0] = ends[-1] = 0
    return rise
