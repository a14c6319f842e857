"""Every contract on exact paths of the model, for any number of names."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds, Swap
from creditpde.contracts.schedules import bond_schedule, resolve_schedule
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.schedule import Schedule
from creditpde.market.short_rate import zero_curve
from creditpde.models.shot_noise.closeout import Exposure, adjustment
from creditpde.models.shot_noise.curves import discount_of, settled, system_of
from creditpde.models.shot_noise.later_legs import LaterLegs, later_legs
from creditpde.models.shot_noise.simulation import DefaultPaths, RegimePaths, simulate_defaults
from creditpde.models.shot_noise.system import System
from creditpde.pricing.bonds import bond_payoffs
from creditpde.pricing.counterparty import adjusted_valuation, risky_par_spread_bp, with_probabilities
from creditpde.pricing.legs import Legs
from creditpde.pricing.payoffs import Deflator, premiums_until, sampled_valuation, swap_payoffs
from creditpde.pricing.sampling import SampleMean, sample_mean, sampled_survival, sampled_value, with_sample_errors
from creditpde.pricing.terms import basket_order, closes_out, last_payment
from creditpde.results import Survival, Valuation

_MOST_SWITCHES = 500
_MOST_ROWS = 2000
_WORK_AN_EVENT = 3


def survival(job: Job, times: Array) -> Survival:
    def payoffs(paths: DefaultPaths, _: Deflator | None) -> Array:
        ends = np.vstack([paths.times.min(axis=0), paths.times])
        return np.asarray(ends[:, None] <= times[:, None], dtype=float).reshape(-1, ends.shape[1])

    if (len(job.names) + 1) * times.size > _MOST_ROWS:
        raise InputError(
            f"times: a simulation of {len(job.names)} names takes at most {_MOST_ROWS // (len(job.names) + 1)}"
        )
    return sampled_survival(times, _sample(job, payoffs, float(times.max()), len(job.names), slice(None)))


def price_bond(job: Job) -> Valuation:
    bond, recovery = require(job.contract, Bond, "contract"), job.references[0].recovery
    schedule = bond_schedule(bond, job.market)

    def payoffs(paths: DefaultPaths, deflator: Deflator | None) -> Array:
        return bond_payoffs(bond, schedule, discount_of(job), paths.times[0], recovery, deflator)

    return sampled_value(_sample(job, payoffs, schedule.end, 1), bond.notional)


def price_basket(job: Job) -> Valuation:
    basket, rank, losses = require(job.contract, Swap, "contract"), basket_order(job), 1 - system_of(job).recovery
    schedule, discount = resolve_schedule(basket, job.market), discount_of(job)

    def payoffs(paths: DefaultPaths, deflator: Deflator | None) -> Array:
        name = np.argsort(paths.times, axis=0)[rank - 1]
        return swap_payoffs(basket, schedule, discount, paths.times[name, np.arange(name.size)], losses[name], deflator)

    sample = _sample(job, payoffs, last_payment(schedule), rank)
    return sampled_valuation(basket, schedule, zero_curve(job.market, system_of(job).log_bond), sample)


def price_cds(job: Job) -> Valuation:
    system, cds = system_of(job), require(job.contract, Cds, "contract")
    schedule, discount = resolve_schedule(cds, job.market), discount_of(job)
    close_outs = _CloseOuts(job, system, cds, schedule)

    def payoffs(paths: DefaultPaths, deflator: Deflator | None) -> Array:
        risk_free = swap_payoffs(cds, schedule, discount, paths.times[0], 1 - system.recovery[0], deflator)
        cva, dva = close_outs.adjustments(paths, risk_free[1:], deflator)
        defaulted = paths.times <= schedule.end
        return np.vstack([risk_free[0] - cva + dva, cva, dva, risk_free, defaulted, defaulted[:2].any(axis=0)])

    sample = _sample(job, payoffs, last_payment(schedule), system.names, slice(4))
    _, cva, dva, _, protection, annuity, *defaulted = sample.mean.tolist()
    legs = settled(Legs(protection, annuity), job, schedule)
    par_spread_bp = risky_par_spread_bp(legs, adjustment(cds, close_outs.exposures, sample.paths))
    valuation = with_probabilities(adjusted_valuation(job, legs, cva, dva, par_spread_bp), job, defaulted)
    return with_sample_errors(valuation, sample, slice(4), cds.notional, close_outs.error)


class _CloseOuts:
    """Each batch's CVA and DVA by path. The exposures are kept, for the par spread."""

    def __init__(self, job: Job, system: System, cds: Cds, schedule: Schedule) -> None:
        self._places, self._system, self._cds, self._schedule = list(job.names), system, cds, schedule
        self._discount, self.exposures, self.error = discount_of(job), list[Exposure](), 0.0
        self._later: LaterLegs | None = None
        if closes_out(job):
            self._later, error = later_legs(system, schedule, self._discount, 1e-5)
            self.error = error * (1 + cds.coupon)

    def adjustments(self, paths: DefaultPaths, legs: Array, deflator: Deflator | None) -> Array:
        adjustments, first = np.zeros((2, legs.shape[1])), paths.times.argmin(axis=0)
        ended = np.minimum(paths.times.min(axis=0), self._schedule.end)
        for party in range(1, self._system.names):
            hit, sells = (first == party) & (ended < self._schedule.end), self._places[party] == "seller"
            weights, left = self._left(paths, legs, deflator, ended, hit)
            self.exposures.append(
                Exposure(weights, left, self._discount(ended[hit]), self._system.recovery[party], sells)
            )
            adjustments[int(not sells), hit] = self.exposures[-1].losses(self._cds, self._cds.coupon)
        return adjustments

    def _left(
        self, paths: DefaultPaths, legs: Array, deflator: Deflator | None, ended: Array, hit: NDArray[np.bool_]
    ) -> tuple[Array, Array]:
        """Weights and legs. A contract that just ends forgoes the path's own later flows, which needs no formula."""
        if self._later is None:
            paid = premiums_until(self._schedule, self._discount, ended, deflator)
            return np.ones(hit.sum()), np.array([legs[0], legs[1] - paid])[:, hit]
        left = np.zeros_like(legs)
        for regime in range(self._system.regimes):
            if (here := hit & (paths.regime == regime)).any():
                left[:, here] = self._later(ended[here], paths.intensities[0, here, None], regime)[..., 0]
        return np.ones(hit.sum()) if deflator is None else deflator(ended)[hit], left[:, hit]


def _sample(
    job: Job,
    payoffs: Callable[[DefaultPaths, Deflator | None], Array],
    horizon: float,
    enough: int,
    controlled: slice = slice(1),
) -> SampleMean:
    system = system_of(job)
    switches = -system.generator.min() * horizon
    events = 1 + horizon * system.event_rate
    if switches > _MOST_SWITCHES:
        raise InputError(
            f"model.generator: a simulation takes up to {_MOST_SWITCHES} switches a path, not {switches:.3g}"
        )

    def draw(generator: np.random.Generator, count: int) -> Array:
        chain = RegimePaths.draw(system, generator, count, horizon)
        deflator = partial(chain.deflator, system.short_rate) if system.short_rate.any() else None
        return payoffs(simulate_defaults(system, chain, generator, horizon, enough), deflator)

    return sample_mean(draw, job.solver, controlled, work_a_path=_WORK_AN_EVENT * events * system.names)
