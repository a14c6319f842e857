"""A CDS or a basket swap on simulated paths, with the close-out when a party defaults first."""

from dataclasses import replace
from functools import cache

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.contracts import Cds, Swap
from creditpde.job import Job, require
from creditpde.models.intensity.paths import Paths, Simulator
from creditpde.models.intensity.system import System
from creditpde.pricing.intensity.remaining import RemainingSwap
from creditpde.pricing.intensity.terms import (
    basket_order,
    closeout_amounts,
    job_schedule,
    swap_valuation,
    with_probabilities,
)
from creditpde.pricing.legs import Legs
from creditpde.pricing.payoffs import premiums_until, sampled_valuation, swap_payoffs
from creditpde.pricing.sampling import sample_mean
from creditpde.results import Valuation

_PATHS_FOR_PAR_SPREAD = 2_000_000
_HIGHEST_COUPON = 1e9
# The rows of a sample: those of `swap_payoffs`, the adjustments and the risky value, then default probabilities.
_CVA, _DVA, _RISKY, _PROBABILITIES = 3, 4, 5, 6


def swap(job: Job, system: System) -> Valuation:
    terms, simulation = require(job.contract, Swap, "contract"), _Simulation(job, system)
    sample = sample_mean(simulation.draw, job.solver, slice(0, _PROBABILITIES, 1) if simulation.risky else slice(1))
    valuation = sampled_valuation(terms, simulation.schedule, system.discount, sample)
    if simulation.risky:
        legs = Legs(float(sample.mean[1]), float(sample.mean[2]), simulation.schedule.rebate(system.discount))
        dva = float(sample.mean[_DVA]) if job.buyer else None
        amounts = [0, _CVA, _DVA, _RISKY]
        valuation = replace(
            swap_valuation(terms, legs, float(sample.mean[_CVA]), dva, 1e4 * simulation.par_coupon(legs)),
            error_estimate=terms.notional * float(sample.error[amounts].max()),
            standard_error=terms.notional * float(sample.standard_error[amounts].max()),
        )
    return with_probabilities(valuation, job, system, lambda _: sample.mean[_PROBABILITIES:])


class _Simulation:
    def __init__(self, job: Job, system: System) -> None:
        self._job, self._system, self._terms = job, system, require(job.contract, Swap, "contract")
        self.schedule, self.risky = job_schedule(job), len(job.names) > len(job.references)
        self._simulator = Simulator(system, self.schedule.stops)
        self._closes_out = self.risky and require(job.contract, Cds, "contract").closeout != "none"
        if self._closes_out:
            self._remaining_at = cache(RemainingSwap(system, self.schedule).at)
        self._kept: list[Array] = []
        self._kept_paths = 0

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        paths, references = self._simulator.paths(generator, count), len(self._job.references)
        defaults, columns = self._simulator.default_times(paths, generator), np.arange(paths.states.shape[2])
        trigger = np.argsort(defaults[:references], axis=0)[basket_order(self._job) - 1]
        losses, deflator = 1 - self._system.recoveries[trigger], self._simulator.deflator(paths)
        safe = swap_payoffs(
            self._terms, self.schedule, self._system.discount, defaults[trigger, columns], losses, deflator
        )
        adjustments = np.zeros((2, columns.size))
        if self.risky:
            ended = np.flatnonzero(defaults[1:].min(axis=0) < defaults[0])
            exposures = self._exposures(paths, defaults, safe, ended)
            adjustments[:, ended] = self._adjustments(exposures, self._terms.coupon)
            if self._kept_paths < _PATHS_FOR_PAR_SPREAD:
                self._kept.append(exposures)
                self._kept_paths += columns.size
        risky = safe[0] - adjustments[0] + adjustments[1]
        return np.vstack([safe, adjustments, risky, np.isfinite(defaults), np.isfinite(defaults[:2]).any(axis=0)])

    def par_coupon(self, legs: Legs) -> float:
        """The coupon at which the clean risky value is zero on the paths drawn so far."""
        from scipy.optimize import brentq

        exposures = np.hstack(self._kept)

        def clean_value(coupon: float) -> float:
            cva, dva = self._adjustments(exposures, coupon).sum(axis=1) / self._kept_paths
            return float(legs.value(coupon) + coupon * legs.rebate - cva + dva)

        if clean_value(0.0) <= 0:
            return 0.0
        return (
            float(brentq(clean_value, 0.0, _HIGHEST_COUPON, maxiter=500))
            if clean_value(_HIGHEST_COUPON) < 0
            else np.nan
        )

    def _exposures(self, paths: Paths, defaults: Array, safe: Array, ended: IndexArray) -> Array:
        """For each path that a party's default ends: the two legs left, their discount, and 1 for the seller's."""
        times, deflator = np.minimum(defaults[1:].min(axis=0), self.schedule.end), self._simulator.deflator(paths)
        by_seller = (defaults[1] == times) & (self._job.seller is not None)
        if not self._closes_out:
            unpaid = safe[2] - premiums_until(self.schedule, self._system.discount, times, deflator)
            return np.array([safe[1], unpaid, np.ones(times.size), by_seller])[:, ended]
        cells, middles, legs = paths.cell(times), self._simulator.middles, np.zeros((2, times.size))
        for cell in np.unique(cells[ended]):
            inside = ended[cells[ended] == cell]
            legs[:, inside] = self._remaining_at(float(middles[cell]))(paths.states[:, cell, inside])
        discounts = self._system.discount(middles)[cells] * (1.0 if deflator is None else deflator(middles[cells]))
        return np.array([*legs, discounts, by_seller])[:, ended]

    def _adjustments(self, exposures: Array, coupon: float) -> Array:
        protection, annuity, discounts, by_seller = exposures
        loss, gain = closeout_amounts(self._job, protection - coupon * annuity)
        return np.asarray(discounts * np.array([by_seller * loss, (1 - by_seller) * gain]))
