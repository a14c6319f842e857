"""The risk-free legs of a CDS at any later time, given the reference's intensity λ and the regime.

Each leg is Σ exp(−ξ(gap) λ) (level + slope λ) over the gaps to its cash flows. The sum is taken over the nodes, and
the levels and slopes are tabulated in time, so that millions of states cost little.
"""

from itertools import pairwise

import numpy as np

from creditpde.arrays import Array
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.models.shot_noise.curves import RegimeDiscount
from creditpde.models.shot_noise.defaults import converge
from creditpde.models.shot_noise.system import System
from creditpde.models.shot_noise.transform import Transform, loading
from creditpde.pricing.terms import last_payment
from creditpde.transforms.collocation import TimeNodes


class LaterLegs:
    """For a system of one name. Amounts are dirty, and discounted to today by the market's curve alone."""

    def __init__(self, system: System, nodes: TimeNodes, schedule: Schedule, discount: DiscountCurve) -> None:
        self._system, self._nodes, self._schedule, self._discount = system, nodes, schedule, discount
        self._transform, self._rates = Transform(system, nodes), RegimeDiscount(system, nodes, schedule, discount)
        edges = np.unique(np.concatenate([[0.0], schedule.stops, discount.breaks]))
        self.edges = edges[(edges >= 0) & (edges <= schedule.end)]
        self._clocks = [
            TimeNodes(end - start, system.fastest_rate, self._size(end - start)) for start, end in pairwise(self.edges)
        ]
        self._tables = [self._tabulate(piece) for piece in range(len(self._clocks))]
        self._loading = loading(system.decay[0], nodes.times)

    def __call__(self, times: Array, intensities: Array, regime: int) -> Array:
        """The protection leg and the annuity, for a row of intensities at each time (or one row for all times)."""
        terms, pieces = np.empty((times.size, 2, 2, self._nodes.size)), np.searchsorted(self.edges[1:-1], times)
        for piece in np.unique(pieces):
            weights = self._clocks[piece].interpolation(np.maximum(self.edges[piece + 1] - times[pieces == piece], 0))
            terms[pieces == piece] = np.tensordot(weights, self._tables[piece][..., regime], 1)
        sums = terms.reshape(times.size, 4, -1) @ np.exp(-self._loading[:, None] * intensities[:, None])
        return np.asarray((sums[:, :2] + sums[:, 2:] * intensities[:, None]).swapaxes(0, 1))

    def _size(self, length: float) -> int:
        """As dense in the nodes' own variable as the nodes are, and a few more."""
        spans = np.log1p(max(self._system.fastest_rate, 1.0) * np.array([length, self._nodes.horizon]))
        return int(self._nodes.size * (0.2 + 0.8 * spans[0] / spans[1])) + 2

    def _tabulate(self, piece: int) -> Array:
        """The axes are (times, level or slope, leg, gaps, regimes now)."""
        on_alive, on_density = np.swapaxes([self._weights(piece, ahead) for ahead in self._clocks[piece].times], 0, 1)
        matrix, derivative = self._transform.matrix[0], self._transform.derivatives[0][0]
        fading = np.exp(-self._system.decay[0] * self._nodes.times)[:, None, None]
        rule = "tlyg,gxy->tlgx"
        level = np.einsum(rule, on_alive, matrix) + np.einsum(rule, on_density, derivative)
        return np.stack([level, np.einsum(rule, on_density, fading * matrix)], axis=1)

    def _weights(self, piece: int, ahead: float) -> Array:
        """What each leg pays on survival and on the default density, by final regime and gap."""
        schedule, now = self._schedule, self.edges[piece + 1] - ahead
        ends = self.edges[piece + 1 :] - now
        gaps, lengths = (part.ravel() for part in self._nodes.gauss(np.append(0.0, ends[:-1]), ends))
        times = now + gaps
        paid = lengths * schedule.loss_discount(times, self._discount)
        paid = paid * (
            self._rates.delays(times)[1] if schedule.loss_at_period_end else np.ones((self._system.regimes, 1))
        )
        spread = self._nodes.interpolation(gaps)
        on_density = np.array([(1 - self._system.recovery[0]) * paid, schedule.accrued_at(times) * paid]) @ spread
        due = schedule.period_ends >= self.edges[piece + 1]
        coupons = schedule.coupons(self._discount)[due] * self._rates.delays(schedule.period_ends[due])[0]
        premium = coupons @ self._nodes.interpolation(schedule.period_ends[due] - now)
        premium += lengths * schedule.running_premium(times, self._discount) @ spread
        return np.array([[0 * premium, premium], on_density])


def later_legs(
    system: System, schedule: Schedule, discount: DiscountCurve, tolerance: float
) -> tuple[LaterLegs, float]:
    """Those of the system's first name once it is alone, and their error at the intensities that it may reach."""
    alone = system.only([0])
    reach = alone.initial[0] + alone.contagion.max() + 10 * alone.shock_mean.max()
    times, intensities = schedule.end * (np.arange(23) + 0.5) / 23, reach * np.array([[0.0, 0.3, 1.0, 3.0]])

    def compute(nodes: TimeNodes) -> tuple[LaterLegs, Array]:
        legs = LaterLegs(alone, nodes, schedule, discount)
        return legs, np.array([legs(times, intensities, regime) for regime in range(system.regimes)])

    return converge(compute, alone, last_payment(schedule), tolerance)
