"""From a job to its system, and from curves by regime to the ones that the leg pricer takes."""

from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, Swap
from creditpde.job import Job, require
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.market.short_rate import non_random_discount, zero_curve
from creditpde.models.shot_noise import ShotNoise, ShotNoiseName
from creditpde.models.shot_noise.defaults import regime_bonds
from creditpde.models.shot_noise.system import System
from creditpde.pricing.bonds import price_bond
from creditpde.pricing.legs import Curve, Legs, price_legs
from creditpde.results import Valuation
from creditpde.transforms.collocation import TimeNodes


def system_of(job: Job) -> System:
    """The names are in the order of `Job.names`."""
    model = require(job.model, ShotNoise, "model")
    return System.of(model, {place: require(name, ShotNoiseName, place) for place, name in job.names.items()})


def discount_of(job: Job) -> DiscountCurve:
    """The part of the discounting that the regimes do not set."""
    if require(job.model, ShotNoise, "model").short_rate is None:
        return job.market.discount_curve
    return non_random_discount(job.market, system_of(job).log_bond)


def with_loss(curves: Array, recovery: float) -> Array:
    """Survival and density, and the density times the loss."""
    return np.array([*curves, (1 - recovery) * curves[1]])


def first_default_curves(system: System, alive: Array, densities: Array) -> Array:
    return np.array([alive, densities.sum(axis=0), np.tensordot(1 - system.recovery, densities, 1)])


def settled(legs: Legs, job: Job, schedule: Schedule) -> Legs:
    """With the amounts due at settlement."""
    discount = zero_curve(job.market, system_of(job).log_bond)
    paid = legs.with_upfront(require(job.contract, Swap, "contract"), schedule, discount)
    return replace(paid, rebate=schedule.rebate(discount))


class RegimeDiscount:
    """A payment that waits for its date is worth the bond of the regime in which it fell due."""

    def __init__(self, system: System, nodes: TimeNodes, schedule: Schedule, discount: DiscountCurve) -> None:
        self._schedule, self._discount = schedule, discount
        self._start, self._recovery = system.start, system.recovery[0]
        self._bonds = nodes.interpolant(regime_bonds(system, nodes))

    def bond(self, maturity: float) -> float:
        return float(self._bonds(np.array([maturity]))[self._start, 0])

    def delays(self, times: Array) -> tuple[Array, Array]:
        """By regime, the factors on a coupon and on a loss that fall due at each time."""
        schedule = self._schedule
        waiting = self._bonds(np.maximum(schedule.payments[schedule.period(times)] - times, 0))
        at_once = np.ones_like(waiting)
        return at_once if schedule.continuous else waiting, waiting if schedule.loss_at_period_end else at_once

    def curve(self, by_regime: Curve) -> Curve:
        """The three rows of `price_legs`, from those rows by final regime."""

        def summed(times: Array) -> Array:
            coupon, loss = self.delays(times)
            return np.asarray((by_regime(times) * np.array([coupon, loss, loss])).sum(axis=1))

        return summed

    def legs(self, by_regime: Curve) -> Legs:
        legs = price_legs(self._schedule, self._discount, self.curve(by_regime))
        return replace(legs, rebate=legs.rebate * self.bond(self._schedule.settlement))

    def bond_value(self, bond: Bond, by_regime: Curve) -> Valuation:
        end = self._schedule.end
        alive = by_regime(np.array([end]))[0].sum()
        late = self._recovery * float(self._discount(end)) * (self.bond(end) - alive)
        return price_bond(bond, self._schedule, self._discount, self.curve(by_regime), recovery_at_maturity=late)
