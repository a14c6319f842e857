"""Every contract on exact paths of the model, for any number of names."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.resolve import resolve_schedule
from creditpde.market.schedule import Schedule
from creditpde.models.shot_noise.simulation import DefaultPaths, RegimePaths, simulate_defaults
from creditpde.models.shot_noise.system import System
from creditpde.pricing.bonds import bond_payoffs, bond_schedule
from creditpde.pricing.counterparty import risky_par_spread_bp
from creditpde.pricing.legs import Legs
from creditpde.pricing.path_budget import within_work_limit
from creditpde.pricing.payoffs import Deflator, premiums_until, sampled_valuation, swap_payoffs
from creditpde.pricing.probabilities import survival_result
from creditpde.pricing.sampling import SampleMean, sample_mean
from creditpde.pricing.shot_noise.close_out import Exposure, adjustment
from creditpde.pricing.shot_noise.closed_form import basket_of
from creditpde.pricing.shot_noise.curves import last_payment, settled, system_of
from creditpde.pricing.shot_noise.later_legs import LaterLegs, later_legs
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
    sample = _sample(job, payoffs, float(times.max()), len(job.names), slice(None))
    defaults = sample.mean.reshape(-1, times.size)
    result = survival_result(times, defaults[0], float(sample.error.max()), defaults[1:])
    return replace(result, standard_error=float(sample.standard_error.max()))


def price_bond(job: Job) -> Valuation:
    bond, recovery = require(job.contract, Bond, "contract"), job.references[0].recovery
    schedule = bond_schedule(bond, job.market)

    def payoffs(paths: DefaultPaths, deflator: Deflator | None) -> Array:
        return bond_payoffs(bond, schedule, job.market.discount_curve, paths.times[0], recovery, deflator)

    sample = _sample(job, payoffs, schedule.end, 1)
    (value,), (error,), (noise,) = bond.notional * np.array([sample.mean, sample.error, sample.standard_error])
    return Valuation(value=float(value), error_estimate=float(error), standard_error=float(noise))


def price_basket(job: Job) -> Valuation:
    basket, losses = basket_of(job), 1 - system_of(job).recovery
    schedule, discount = resolve_schedule(basket, job.market), job.market.discount_curve

    def payoffs(paths: DefaultPaths, deflator: Deflator | None) -> Array:
        name = np.argsort(paths.times, axis=0)[basket.n - 1]
        return swap_payoffs(basket, schedule, discount, paths.times[name, np.arange(name.size)], losses[name], deflator)

    return sampled_valuation(basket, schedule, discount, _sample(job, payoffs, last_payment(schedule), basket.n))


def price_cds(job: Job) -> Valuation:
    system, cds = system_of(job), require(job.contract, Cds, "contract")
    schedule, discount = resolve_schedule(cds, job.market), job.market.discount_curve
    close_outs = _CloseOuts(job, system, cds, schedule)

    def payoffs(paths: DefaultPaths, deflator: Deflator | None) -> Array:
        risk_free = swap_payoffs(cds, schedule, discount, paths.times[0], 1 - system.recovery[0], deflator)
        cva, dva = close_outs.adjustments(paths, risk_free[1:], deflator)
        defaulted = paths.times <= schedule.end
        return np.vstack([risk_free[0] - cva + dva, cva, dva, risk_free, defaulted[:2].all(axis=0), defaulted])

    sample = _sample(job, payoffs, last_payment(schedule), system.names, slice(4))
    value, cva, dva, _, protection, annuity, joint, *defaults = sample.mean.tolist()
    # Settlement is days away, so the start regime's rate holds until then.
    factor = float(np.exp(-system.short_rate[system.start] * schedule.settlement))
    legs = settled(Legs(protection, annuity), job, schedule, factor)
    chances, risky = dict(zip(job.names, defaults, strict=True)), system.names > 1
    return replace(
        legs.valuation(cds),
        value=cds.notional * (value - legs.upfront),
        cva=cds.notional * cva,
        dva=None if job.buyer is None else cds.notional * dva,
        par_spread_bp=risky_par_spread_bp(legs, adjustment(cds, close_outs.exposures, sample.paths)),
        error_estimate=cds.notional * (float(sample.error[:4].max()) + close_outs.error),
        standard_error=cds.notional * float(sample.standard_error[0]),
        reference_default_probability=chances["reference"],
        seller_default_probability=chances.get("seller"),
        buyer_default_probability=chances.get("buyer"),
        joint_default_probability=joint if risky else None,
    )


class _CloseOuts:
    """Each batch's CVA and DVA by path. The exposures are kept, for the par spread."""

    def __init__(self, job: Job, system: System, cds: Cds, schedule: Schedule) -> None:
        self._places, self._system, self._cds, self._schedule = list(job.names), system, cds, schedule
        self._discount, self.exposures, self.error = job.market.discount_curve, list[Exposure](), 0.0
        self._later: LaterLegs | None = None
        if system.names > 1 and cds.closeout == "risk-free":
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
            adjustments[int(not sells), hit] = (-1 if sells else 1) * self.exposures[-1].changes(
                self._cds, self._cds.coupon
            )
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
    solver = within_work_limit(job.solver, _WORK_AN_EVENT * events * system.names)

    def draw(generator: np.random.Generator, count: int) -> Array:
        chain = RegimePaths.draw(system, generator, count, horizon)
        deflator = partial(chain.deflator, system.short_rate) if system.short_rate.any() else None
        return payoffs(simulate_defaults(system, chain, generator, horizon, enough), deflator)

    return sample_mean(draw, solver, controlled)
