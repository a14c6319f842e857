"""A CDS or a basket swap on simulated paths, with the close-out when a party defaults first."""

from functools import cache

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.contracts import Cds, Swap
from creditpde.job import Job, require
from creditpde.models.intensity.closed_form import risk_free_legs
from creditpde.models.intensity.paths import Paths, Simulator
from creditpde.models.intensity.remaining import RemainingSwap
from creditpde.models.intensity.system import System
from creditpde.models.intensity.terms import closeout_amounts, job_legs, par_spread_bp
from creditpde.pricing.counterparty import adjusted_valuation, with_probabilities
from creditpde.pricing.payoffs import premiums_until, swap_payoffs
from creditpde.pricing.sampling import sample_mean, with_sample_errors
from creditpde.pricing.terms import basket_order, closes_out, job_schedule
from creditpde.results import Valuation

_PATHS_FOR_PAR_SPREAD = 2_000_000
# The rows of a sample: the risky value, the CVA, the DVA, the risk-free value, the legs, then default probabilities.
_AMOUNTS, _PROBABILITIES = 4, 6


def swap(job: Job, system: System) -> Valuation:
    terms, simulation = require(job.contract, Swap, "contract"), _Simulation(job, system)
    coarse = _Simulation(job, system, coarseness=2)
    sample = sample_mean(simulation.draw, job.solver, slice(_AMOUNTS), coarse.draw, simulation.simulator.work_a_path)
    _, cva, dva, _, protection, annuity = sample.mean[:_PROBABILITIES].tolist()
    legs = job_legs(job, system, protection, annuity)
    if simulation.risky:
        valuation = adjusted_valuation(job, legs, cva, dva, par_spread_bp(legs, simulation.mean_adjustments))
    else:
        valuation = legs.valuation(terms)
    valuation = with_sample_errors(valuation, sample, slice(_AMOUNTS), terms.notional)
    return with_probabilities(valuation, job, sample.mean[_PROBABILITIES:]) if isinstance(terms, Cds) else valuation


class _Simulation:
    def __init__(self, job: Job, system: System, coarseness: float = 1.0) -> None:
        self._job, self._system, self._terms = job, system, require(job.contract, Swap, "contract")
        self.schedule, self.risky = job_schedule(job), len(job.names) > len(job.references)
        self.simulator = Simulator(system, self.schedule.stops, coarseness)
        self._closes_out = closes_out(job)
        if self._closes_out:
            self._remaining_at = cache(RemainingSwap(system, self.schedule).at)
        self._exact_legs = risk_free_legs(job, system)
        self._kept: list[Array] = []
        self._kept_paths = 0

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        paths, references = self.simulator.paths(generator, count), len(self._job.references)
        defaults, columns = self.simulator.default_times(paths, generator), np.arange(paths.states.shape[2])
        trigger = np.argsort(defaults[:references], axis=0)[basket_order(self._job) - 1]
        losses, deflator = 1 - self._system.recoveries[trigger], self.simulator.deflator(paths)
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
        if (exact := self._exact_legs) is not None:
            safe[:] = [[exact.value(self._terms.coupon)], [exact.protection], [exact.annuity]]
        risky = safe[0] - adjustments[0] + adjustments[1]
        return np.vstack([risky, adjustments, safe, np.isfinite(defaults), np.isfinite(defaults[:2]).any(axis=0)])

    def mean_adjustments(self, coupon: float) -> tuple[float, float]:
        """The CVA and the DVA at any coupon, on the paths that were kept."""
        cva, dva = sum(self._adjustments(batch, coupon).sum(axis=1) for batch in self._kept) / np.array(
            self._kept_paths
        )
        return float(cva), float(dva)

    def _exposures(self, paths: Paths, defaults: Array, safe: Array, ended: IndexArray) -> Array:
        """For each path that a party's default ends: the two legs left, their discount, and 1 for the seller's."""
        times, deflator = np.minimum(defaults[1:].min(axis=0), self.schedule.end), self.simulator.deflator(paths)
        by_seller = (defaults[1] == times) & (self._job.seller is not None)
        if not self._closes_out:
            unpaid = safe[2] - premiums_until(self.schedule, self._system.discount, times, deflator)
            return np.array([safe[1], unpaid, np.ones(times.size), by_seller])[:, ended]
        cells, middles, legs = paths.cell(times), self.simulator.middles, np.zeros((2, times.size))
        for cell in np.unique(cells[ended]):
            inside = ended[cells[ended] == cell]
            legs[:, inside] = self._remaining_at(float(middles[cell]))(paths.states[:, cell, inside])
        discounts = self._system.discount(middles)[cells] * (1.0 if deflator is None else deflator(middles[cells]))
        return np.array([*legs, discounts, by_seller])[:, ended]

    def _adjustments(self, exposures: Array, coupon: float) -> Array:
        protection, annuity, discounts, by_seller = exposures
        loss, gain = closeout_amounts(self._job, protection - coupon * annuity)
        return np.asarray(discounts * np.array([by_seller * loss, (1 - by_seller) * gain]))
