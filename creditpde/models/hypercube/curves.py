"""A name's cash flows as linear forms in the monomials of the state.

With D the random part of the discount process and G the generator, a claim on survival is worth E[D S], and
defaults are paid for at the rate E[S GD − G(D S)], which holds with jumps too.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import expm

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.grids.quadrature import gauss_rule
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.models.hypercube import HypercubeName
from creditpde.models.hypercube.dynamics import Dynamics, LinearModel
from creditpde.transforms.linear_flow import linear_flow
from creditpde.transforms.polynomials import Polynomial, monomials

_GAUSS_POINTS = 8
_MOST_ENTRIES = 2e7


@dataclass(frozen=True, eq=False)
class RandomDiscount:
    """The discount process beyond the market's curve. It is the constant one unless the model has its own rates."""

    space: LinearModel
    row: Array

    @classmethod
    def of(cls, dynamics: Dynamics, horizon: float) -> Self:
        space = dynamics.linear_model([dynamics.discount])
        discount = cls(space, space.row(dynamics.discount))
        if discount.mean(np.linspace(0, horizon, 33)).min() <= 0:
            weights = list(dynamics.model.discount_weights)
            raise InputError(f"model.discount_weights = {weights} should keep discount factors positive to maturity")
        return discount

    def mean(self, times: Array | float) -> Array:
        return np.asarray(self.space.means(times) @ self.row)

    def ahead(self, lags: Array | float) -> Array:
        """E[D(t + lag) | state at t], as a row on this space's basis for each lag."""
        return linear_flow(self.space.drift.T, self.row, lags)

    def on_paths(self, state: Array, lag: float = 0.0) -> Array:
        return np.asarray(self.ahead(lag)[0] @ monomials(self.space.basis, state))


@dataclass(frozen=True, eq=False)
class NameCurves:
    """`alive` and `defaulting` have a row for each monomial of the discount process."""

    schedule: Schedule
    loss: float
    survival: Polynomial
    discount: RandomDiscount
    linear: LinearModel
    alive: Array
    defaulting: Array

    @classmethod
    def of(cls, dynamics: Dynamics, name: HypercubeName, schedule: Schedule, place: str = "reference") -> Self:
        survival, discount = dynamics.survival(name, place), RandomDiscount.of(dynamics, schedule.end)
        claims = [survival * Polynomial({exponents: 1.0}) for exponents in discount.space.basis]
        linear = dynamics.linear_model(claims)
        alive = np.array([linear.row(claim) for claim in claims])
        defaulting = discount.space.drift @ alive - alive @ linear.drift
        return cls(schedule, 1 - name.recovery, survival, discount, linear, alive, defaulting)

    def __call__(self, times: Array) -> Array:
        """The three curves that `price_legs` takes."""
        means = self.linear.means(times)
        alive, density = ((rows * means).sum(axis=1) for rows in self._rows(times))
        return np.array([alive, density, self.loss * density])

    def remaining_legs(self, market: DiscountCurve, times: Array) -> tuple[Array, Array]:
        """Today's values of the protection and of the annuity after each time, as rows on the basis at that time.

        They hold the chance of surviving until then. One sweep from maturity gives all times.
        """
        schedule, backward = self.schedule, self.linear.drift.T
        edges = self._edges(np.concatenate([times, market.breaks]))
        points, weights = gauss_rule(edges, _GAUSS_POINTS)
        lags, points = (points - edges[:-1, None]).ravel(), points.ravel()
        alive, defaulting = self._rows(points)
        paid = schedule.loss_discount(points, market)[:, None] * defaulting
        premium = (
            schedule.accrued_at(points)[:, None] * paid + schedule.running_premium(points, market)[:, None] * alive
        )
        flows = [
            linear_flow(backward, rates, lags).reshape(*weights.shape, -1) for rates in (self.loss * paid, premium)
        ]
        within = np.einsum("pg,lpgn->pln", weights, np.array(flows))
        coupons = np.zeros((edges.size, 2, len(backward)))
        due = schedule.coupons(market)[:, None] * self._rows(schedule.period_ends)[0]
        coupons[np.searchsorted(edges, schedule.period_ends), 1] = due
        steps, legs = expm(np.diff(edges)[:, None, None] * self.linear.drift), np.zeros_like(coupons)
        for k in reversed(range(edges.size - 1)):
            legs[k] = (legs[k + 1] + coupons[k + 1]) @ steps[k] + within[k]
        protection, annuity = legs[np.searchsorted(edges, times)].swapaxes(0, 1)
        return protection, annuity

    def _edges(self, times: Array) -> Array:
        """Panels on which the Gauss rule is exact to rounding."""
        end, size = self.schedule.end, len(self.linear.basis)
        panels = int(end * (np.abs(self.linear.drift).sum(axis=1).max() + 1) / 3) + 1
        if (panels + times.size) * size * max(size, 100) > _MOST_ENTRIES:
            raise InputError(
                f"contract.maturity = {end:.4g} years is too long for the value at later dates, with a basis of "
                f"{size} monomials at these speeds: use fewer factors, lower powers or slower rates"
            )
        return np.unique(np.concatenate([np.linspace(0, end, panels + 1), self.schedule.stops, times[times < end]]))

    def _rows(self, times: Array) -> tuple[Array, Array]:
        """Each is discounted to the day on which it is paid, which may be after the day on which it is decided."""
        schedule = self.schedule
        period = schedule.period(times)
        coupon_lags = np.maximum(schedule.payments - schedule.period_ends, 0)[period]
        loss_lags = np.maximum(schedule.payments[period] - times, 0) * schedule.loss_at_period_end
        return self.discount.ahead(coupon_lags) @ self.alive, self.discount.ahead(loss_lags) @ self.defaulting
