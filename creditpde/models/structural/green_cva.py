"""A CDS bought from a risky seller, neither name having jumps: the loss summed against the seller's barrier flux."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.contracts.schedules import resolve_schedule
from creditpde.job import Job, require
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.models.structural import Firms
from creditpde.models.structural.green import black_cox_legs, by_rising_order, default_time_edges, wedge_of
from creditpde.models.structural.stakes import lost_at_default, risky_par_spread_bp
from creditpde.pricing.payoffs import premiums_until, swap_payoffs
from creditpde.results import Valuation
from creditpde.transforms.black_cox import black_cox_density
from creditpde.transforms.wedge import Wedge, gauss_rule

_REFERENCE, _SELLER = 0, 1


def green_cva(job: Job, firms: Firms) -> Valuation:
    cds, wedge = require(job.contract, Cds, "contract"), wedge_of(job, firms)
    schedule, discount = resolve_schedule(cds, job.market), job.market.discount_curve
    legs = black_cox_legs(firms["reference"], schedule, discount).with_upfront(cds, schedule, discount)
    closeout = _Closeout(wedge, cds, schedule, discount, 1 - firms["reference"].recovery)
    share = 1 - firms["seller"].recovery if cds.closeout == "risk-free" else 1.0
    stakes: list[Array] = []

    def integral(order: int) -> Array:
        stakes[:] = [share * closeout.at_stake(order)]
        return np.array([lost_at_default(cds, stakes[0], cds.coupon).sum()])

    (loss,), error = by_rising_order(integral, min(job.solver.tolerance, 1e-6))
    cva, risk_free = cds.notional * float(loss), legs.valuation(cds)
    return replace(
        risk_free,
        value=risk_free.value - cva,
        cva=cva,
        par_spread_bp=risky_par_spread_bp(cds, legs, stakes[0]),
        reference_default_probability=float(wedge.default_probability(_REFERENCE, schedule.end)),
        seller_default_probability=float(wedge.default_probability(_SELLER, schedule.end)),
        joint_default_probability=wedge.joint_default(schedule.end, 1e-8)[0],
        error_estimate=cds.notional * (error + legs.error * (1 + cds.coupon)),
    )


@dataclass(frozen=True)
class _Closeout:
    """`loss` is the reference's."""

    wedge: Wedge
    cds: Cds
    schedule: Schedule
    discount: DiscountCurve
    loss: float

    def at_stake(self, order: int) -> Array:
        """The remaining protection leg and annuity at each quadrature point, times its probability."""
        stops = self.schedule.stops
        # The exposure changes as the root of the time to any date at which a default's payoff jumps.
        abrupt = stops if self.cds.loss_paid == "period-end" or not self.cds.accrual else stops[[0, -1]]
        closing = np.subtract.outer(abrupt, min(self.schedule.end, 1) * 4.0 ** np.arange(-7, 0)).ravel()
        edges = np.union1d(default_time_edges(self.wedge, _SELLER, self.schedule, self.discount), closing[closing > 0])
        times, weights = gauss_rule(edges, order)
        return np.hstack([weight * self._at(time, order) for time, weight in zip(times.tolist(), weights, strict=True)])

    def _at(self, time: float, order: int) -> Array:
        remaining = self._remaining_legs(time, order)
        column = np.array([[time]])
        spread = self.wedge.volatilities[_REFERENCE] * np.sqrt(self.schedule.end - time)
        edges = np.unique(self.wedge.position_edges(_SELLER, column, spread * np.array([[0.5, 1, 2, 3.2, 5, 8]])))

        def value(distance: float) -> float:
            protection, annuity = remaining(np.array([distance]))[:, 0]
            return float(protection - self.cds.coupon * annuity)

        protection, annuity = remaining(edges)
        signs = np.sign(protection - self.cds.coupon * annuity) * (np.abs(protection) + np.abs(annuity) > 1e-12)
        brackets = [edges[k : k + 2] for k in np.flatnonzero(signs[:-1] * signs[1:] < 0)]
        kinks = [brentq(value, low, high, rtol=1e-7) for low, high in brackets if value(low) * value(high) < 0]
        distances, weights = gauss_rule(np.union1d(edges, kinks), order)
        return np.asarray(remaining(distances) * weights * self.wedge.flux(_SELLER, time, distances))

    def _remaining_legs(self, time: float, order: int) -> Callable[[Array], Array]:
        """Both legs after `time`, in today's money, as a function of the reference's distance."""
        horizon = self.schedule.end - time
        dates = np.concatenate([self.schedule.stops, self.discount.breaks]) - time
        edges = np.unique(np.clip(np.concatenate([dates, horizon * 3.0 ** np.arange(-12, 1), [0]]), 0, horizon))
        lags, weights = gauss_rule(edges, order)
        defaults = np.append(time + lags, np.inf)
        payoffs = swap_payoffs(self.cds, self.schedule, self.discount, defaults, self.loss)[1:]
        payoffs[1] -= premiums_until(self.schedule, self.discount, np.array([time]))
        soonest, never = payoffs[:, :1], payoffs[:, -1:]
        # The density is a spike near the barrier, so it only weighs each payoff's difference from the soonest.
        differences = (payoffs[:, :-1] - soonest) * weights
        motion = self.wedge.volatilities[_REFERENCE], self.wedge.drifts[_REFERENCE]

        def remaining(distances: Array) -> Array:
            default = self.wedge.default_probability(_REFERENCE, horizon, distances)
            density = black_cox_density(distances, *motion, lags[:, None])
            return np.asarray(never + (soonest - never) * default + differences @ density)

        return remaining
