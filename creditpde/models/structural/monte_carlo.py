"""Survival, single-name swaps and nth-to-default swaps on simulated defaults."""

from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import NthToDefault, Swap
from creditpde.contracts.schedules import resolve_schedule
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.models.structural import Firms, Structural
from creditpde.models.structural.paths import DefaultSimulator
from creditpde.pricing.payoffs import sampled_valuation, swap_payoffs
from creditpde.pricing.probabilities import survival_result
from creditpde.pricing.sampling import SampleMean, sample_mean
from creditpde.results import Survival, Valuation


def simulator_for(job: Job, firms: Firms, times: Array | float) -> DefaultSimulator:
    return DefaultSimulator(require(job.model, Structural, "model"), list(firms.values()), times)


def simulated_survival(job: Job, firms: Firms, times: Array) -> Survival:
    """Defaults are counted between the times, since a row for each name and time would not fit in memory."""
    simulate, ordered = simulator_for(job, firms, times), np.unique(times)
    counts = np.zeros((len(firms) + 1, ordered.size + 1))
    noisiest: list[int] = []

    def draw(generator: np.random.Generator, paths: int) -> Array:
        each = simulate(generator, paths).times.T
        slots = np.searchsorted(ordered, np.vstack([each.min(axis=0), each]))
        counts[:] += [np.bincount(row, minlength=ordered.size + 1) for row in slots]
        if not noisiest:
            noisiest.extend(divmod(int(np.abs(counts[:, :-1].cumsum(axis=1) / paths - 0.5).argmin()), ordered.size))
        # With a margin, for the first batch may have missed the noisiest probability by a little.
        return np.array([1.05 * (slots[noisiest[0]] <= noisiest[1])])

    paths = sample_mean(draw, job.solver).paths
    found = counts.cumsum(axis=1)[:, np.searchsorted(ordered, times)] / paths
    sample = SampleMean(found, np.sqrt(found * (1 - found) / (paths - 1)), paths)
    result = survival_result(times, found[0], float(sample.error.max()), found[1:])
    return replace(result, standard_error=float(sample.standard_error.max()), details={"paths": paths})


def simulated_swap(job: Job, firms: Firms) -> Valuation:
    """A CDS, or an nth-to-default swap. Names that one jump takes together are ranked at random."""
    swap = require(job.contract, Swap, "contract")
    rank = swap.n if isinstance(swap, NthToDefault) else 1
    if rank > len(firms):
        raise InputError(f"contract.n = {rank}: it should be at most the number of references, {len(firms)}")
    schedule, discount = resolve_schedule(swap, job.market), job.market.discount_curve
    simulate = simulator_for(job, firms, schedule.end)

    def draw(generator: np.random.Generator, paths: int) -> Array:
        defaults = simulate(generator, paths)
        trigger = np.partition(defaults.times, rank - 1, axis=1)[:, rank - 1]
        tied = defaults.times == trigger[:, None]
        loss = (simulate.losses(defaults) * tied).sum(axis=1) / tied.sum(axis=1)
        return np.vstack([swap_payoffs(swap, schedule, discount, trigger, loss), np.isfinite(trigger)])

    sample = sample_mean(draw, job.solver, controlled=slice(1))
    valuation = sampled_valuation(swap, schedule, discount, sample)
    if isinstance(swap, NthToDefault):
        return replace(valuation, details={"trigger_probability": float(sample.mean[3]), "paths": sample.paths})
    return replace(valuation, reference_default_probability=float(sample.mean[3]), details={"paths": sample.paths})
