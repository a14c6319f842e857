"""Between a job and the engine: the solver's settings, and a swap's cash flows as a problem's data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.job import Solver
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.pde import Event, Refinement, Settings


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


def grid_details(refinement: Refinement) -> dict[str, object]:
    """The finest mesh, as every grid result reports it."""
    return {"nodes": list(refinement.mesh.shape), "steps": refinement.mesh.steps}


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


def positive_part(values: Array, axis: int = -1) -> Array:
    """max(values, 0), averaged over each node's cell so that the error is smooth in where the zero falls."""
    half_rise = np.abs(np.gradient(values, axis=axis)) / 2
    ends = np.moveaxis(half_rise, axis, 0)
    ends[0] = ends[-1] = 0
    crossing = np.abs(values) < half_rise
    return np.asarray(np.divide((values + half_rise) ** 2, 4 * half_rise, out=np.maximum(values, 0), where=crossing))
