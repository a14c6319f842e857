"""The one leg pricer: any model that gives its curves gets the legs of any schedule."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.contracts import Cds, Swap
from creditpde.grids.quadrature import gauss_rule
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.results import Valuation

Curve: TypeAlias = Callable[[Array], Array]

_ONE_PERIOD = 'a continuous premium has one period, so loss_paid = "period-end" pays the loss at maturity'
_GAUSS_POINTS = 8
_DEEPEST_SPLIT = 30
_MOST_PANELS = 4000


@dataclass(frozen=True)
class Legs:
    """Per unit notional. `annuity` is the dirty premium leg of a coupon of one, and `rebate` its accrued refund.

    `upfront` is today's value of what the buyer pays at the outset.
    """

    protection: float
    annuity: float
    rebate: float = 0.0
    error: float = 0.0
    upfront: float = 0.0

    def with_upfront(self, swap: Swap, schedule: Schedule, discount: DiscountCurve) -> "Legs":
        fraction = swap.upfront if isinstance(swap, Cds) else 0.0
        return replace(self, upfront=fraction * float(discount(schedule.settlement)))

    def value(self, coupon: float) -> float:
        return self.protection - coupon * self.annuity - self.upfront

    @property
    def par_spread_bp(self) -> float:
        return 1e4 * (self.protection - self.upfront) / (self.annuity - self.rebate)

    def valuation(self, swap: Swap) -> Valuation:
        """The swap between parties that cannot default."""
        value = swap.notional * self.value(swap.coupon)
        return Valuation(
            value=value,
            risk_free_value=value,
            cva=0.0,
            par_spread_bp=self.par_spread_bp,
            risk_free_par_spread_bp=self.par_spread_bp,
            protection_leg=swap.notional * self.protection,
            premium_leg=swap.notional * swap.coupon * self.annuity,
            error_estimate=swap.notional * self.error * (1 + swap.coupon),
            assumptions=(_ONE_PERIOD,) if swap.premium == "continuous" and swap.loss_paid == "period-end" else (),
        )


def price_legs(schedule: Schedule, discount: DiscountCurve, curves: Curve, breaks: ArrayLike = ()) -> Legs:
    """`curves(times)` gives three rows: survival, the default density, and that density times the loss.

    Rates that are random belong inside the curves, with a zero `discount`. The curves may have kinks at `breaks`.
    The error is the quadrature's; the caller adds that of the curves.
    """

    def integrands(times: Array) -> Array:
        alive, density, loss_density = curves(times)
        paid = schedule.loss_discount(times, discount)
        premium = density * paid * schedule.accrued_at(times) + alive * schedule.running_premium(times, discount)
        return np.array([loss_density * paid, premium])

    edges = np.unique(np.concatenate([schedule.stops, discount.breaks, np.asarray(breaks, dtype=float)]))
    (protection, premium), error = integrate(integrands, edges[(edges >= schedule.start) & (edges <= schedule.end)])
    coupons = schedule.coupons(discount) @ curves(schedule.period_ends)[0]
    return Legs(float(protection), float(premium + coupons), schedule.rebate(discount), error)


def integrate(integrands: Curve, edges: Array, tolerance: float = 1e-11) -> tuple[Array, float]:
    """Adaptive Gauss quadrature of each row, with an error estimate.

    SciPy's `quad_vec` asks for one time at a call; our curves cost little more for thousands.
    """

    def rule(left: Array, right: Array) -> Array:
        times, weights = gauss_rule(np.column_stack([left, right]), _GAUSS_POINTS)
        return np.asarray((integrands(times.ravel()).reshape(-1, *times.shape) * weights).sum(axis=(2, 3)))

    # A name near default can lose all its mass before the first Gauss point, so the first panel is graded.
    edges = np.union1d(edges, edges[0] + (edges[1] - edges[0]) * 0.125 ** np.arange(1, 7))
    left, right = edges[:-1], edges[1:]
    whole = rule(left, right)
    total, error = np.zeros(len(whole)), 0.0
    for depth in range(_DEEPEST_SPLIT + 1):
        middle = (left + right) / 2
        left, right = np.append(left, middle), np.append(middle, right)
        halves = rule(left, right)
        refined = halves[:, : middle.size] + halves[:, middle.size :]
        change = np.abs(refined - whole).max(axis=0)
        unsettled = (change > tolerance) & (depth < _DEEPEST_SPLIT) & (middle.size < _MOST_PANELS)
        total, error = total + refined[:, ~unsettled].sum(axis=1), error + change[~unsettled].sum()
        if not unsettled.any():
            break
        again = np.tile(unsettled, 2)
        left, right, whole = left[again], right[again], halves[:, again]
    return total, float(error + 1e-15)
