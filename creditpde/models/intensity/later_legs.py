"""What is left of the reference's swap at a later time, as a function of the states then, from the Riccati solution."""

from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.grids.quadrature import gauss_rule
from creditpde.market.schedule import Schedule
from creditpde.methods.events import RemainingLegs
from creditpde.models.intensity.system import System

_GAUSS_POINTS = 5
_LONGEST_PANEL = 0.25
# After a large jump the name may default within days, so the first panels are short.
_FIRST_PANELS = _LONGEST_PANEL * 0.25 ** np.arange(1, 5)


@dataclass(frozen=True)
class LegsAtTime:
    """Each leg is a sum of terms (level + slope·x) exp(a − b·x), with the terms along the last axis."""

    a: Array
    b: Array
    levels: Array
    slopes: Array

    def __call__(self, states: Array) -> Array:
        """The protection and the annuity, with a column for each column of states."""
        weights = np.exp(self.a[:, None] - self.b.T @ states)
        return np.asarray(self.levels @ weights + (self.slopes @ weights * states).sum(axis=1))


class LaterLegs:
    def __init__(self, system: System, schedule: Schedule) -> None:
        self._system, self._schedule = system, schedule
        self._transform = system.transform(system.loadings[:1] + system.rate_weights)
        steps = np.arange(schedule.start, schedule.end, _LONGEST_PANEL) if schedule.continuous else ()
        self._edges = np.concatenate([schedule.stops, system.breaks, steps])
        self._known: dict[float, LegsAtTime] = {}

    def __call__(self, times: Array, states: Array) -> RemainingLegs:
        """`states` has a column for each time. A simulation sees its states at a few times only."""
        legs = np.empty((2, times.size))
        for time in np.unique(times).tolist():
            if time not in self._known:
                self._known[time] = self._at(time)
            legs[:, times == time] = self._known[time](states[:, times == time])
        return RemainingLegs(legs[0], legs[1])

    def _at(self, time: float) -> LegsAtTime:
        """The legs in today's money, for a reference that is alive then."""
        system, schedule, discount = self._system, self._schedule, self._system.discount
        nodes, widths = self._quadrature(time)
        due = schedule.period_ends > time
        times = np.concatenate([nodes, schedule.period_ends[due]])
        found, (integrals, shifts) = self._transform.coefficients(time, times), system.shifts(np.append(time, times))
        unpaid = np.zeros(due.sum())
        paid = widths * schedule.loss_discount(nodes, discount)
        on_default = np.array(
            [np.append(paid * (1 - system.recoveries[0]), unpaid), np.append(paid * schedule.accrued_at(nodes), unpaid)]
        )
        levels = on_default * (shifts[0, 1:] + system.loadings[0] @ found.c[0])
        levels[1] += np.append(widths * schedule.running_premium(nodes, discount), schedule.coupons(discount)[due])
        a = found.a[0].sum(axis=0) - (integrals[0, 1:] - integrals[0, 0])
        b = found.b[0]
        if system.model.short_rate is not None:
            a, b = self._until_paid(time, times, nodes.size, a, b)
        return LegsAtTime(a, b, levels, on_default[:, None] * system.loadings[0][:, None] * found.d[0])

    def _until_paid(self, time: float, times: Array, defaults: int, a: Array, b: Array) -> tuple[Array, Array]:
        """Carry the short rate's discounting on from each cash flow's trigger to its payment."""
        schedule = self._schedule
        waits = (np.arange(times.size) >= defaults) | schedule.loss_at_period_end
        payments = np.where(waits, schedule.payments[schedule.period(times)], times)
        early, late = (self._system.bonds.coefficients(time, each) for each in (times, payments))
        return a + (late.a - early.a)[0].sum(axis=0), b + (late.b - early.b)[0]

    def _quadrature(self, time: float) -> tuple[Array, Array]:
        first = max(time, self._schedule.start)
        edges = np.unique(np.clip(np.concatenate([self._edges, time + _FIRST_PANELS]), first, self._schedule.end))
        nodes, weights = gauss_rule(edges, _GAUSS_POINTS)
        return nodes.ravel(), weights.ravel()
