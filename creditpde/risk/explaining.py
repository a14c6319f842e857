"""What lies behind a CVA: exposure through time, the ways of default, and the assumptions."""

from collections.abc import Iterable

import numpy as np

from creditpde import pde
from creditpde.api import finished
from creditpde.arrays import Array
from creditpde.blas import one_blas_thread
from creditpde.errors import InputError
from creditpde.job import Job
from creditpde.models.structural.grid_bumps import Trade
from creditpde.models.structural.grid_cva import CAUSES
from creditpde.models.structural.grid_pair import PairOnMesh, RiskyPair
from creditpde.models.structural.grid_profile import default_profiles, expected_exposure, period_edges
from creditpde.pricing.grid import grid_details, grid_settings
from creditpde.risk.results import Estimate, Explanation, Profile
from creditpde.risk.scenarios import scenarios
from creditpde.risk.subject import Subject

# What a mesh measures: these six, then three profiles. All but the ratio are held to the tolerance.
_AMOUNT, _INDEPENDENT, _FIRST_CAUSE, _RATIO, _PROFILES = 0, 1, 2, 5, 6
# A ratio is given only if its denominator is this many times its own error, and above rounding.
_CLEARANCE, _NEGLIGIBLE = 5, 1e-10


@one_blas_thread()
def explain(job: Job) -> Explanation:
    """Explain the CVA of a CDS with one risky party, or its DVA if that party is the holder."""
    subject = Subject.of(job, "explain")
    if subject.party is None:
        raise InputError("seller is missing: there is no CVA to explain without a risky seller or buyer")
    risky = RiskyPair.of(job, subject.firms)
    edges = period_edges(risky.schedules[0])
    found, exposure = _refine(subject, risky, edges), expected_exposure(risky, edges, job.solver)
    size, clear = subject.cds.notional, np.abs(found.value) > _NEGLIGIBLE
    if found.errors is not None:
        clear &= np.abs(found.value) > _CLEARANCE * found.errors
    given_default, probability, by_period = np.arange(_PROFILES, found.value.size).reshape(3, -1)

    def estimate(entry: int, scale: float = size, source: pde.Refinement = found) -> Estimate:
        # Extrapolation can take an amount that is all but zero below it.
        value = float(source.value[entry])
        error = None if source.errors is None else scale * float(source.errors[entry])
        return Estimate(scale * (max(value, 0.0) if risky.settled else value), error)

    amount, (others, notices) = estimate(_AMOUNT), scenarios(subject)
    every = [amount, *(Estimate(other.value, other.error_estimate) for other in others)]
    answer = Explanation(
        adjustment=subject.adjustment,
        amount=amount.value,
        error_estimate=amount.error_estimate,
        tolerance_met=found.tolerance_met,
        by_cause={cause: estimate(_FIRST_CAUSE + k) for k, cause in enumerate(CAUSES)},
        independent=estimate(_INDEPENDENT),
        ratio_to_independent=estimate(_RATIO, 1.0) if clear[_INDEPENDENT] else None,
        times=edges,
        expected_exposure=_profile(estimate(k, source=exposure) for k in range(edges.size - 1)),
        exposure_given_default=_profile(
            estimate(k) if known else None for k, known in zip(given_default, clear[probability], strict=True)
        ),
        default_probability=_profile(estimate(k, 1.0) for k in probability),
        by_period=_profile(map(estimate, by_period)),
        scenarios=tuple(others),
        lowest=min(every, key=lambda each: each.value),
        highest=max(every, key=lambda each: each.value),
        details=grid_details(found),
        assumptions=subject.assumptions,
        notices=(*subject.notices, *notices),
    )
    return finished(answer, job, "pde", size)


def _refine(subject: Subject, risky: RiskyPair, edges: Array) -> pde.Refinement:
    apart = subject.with_model(correlation=0.0, common_jump_share=0.0)
    independent = Trade(apart.job, apart.firms)

    def measure(mesh: pde.Mesh) -> Array:
        rows = default_profiles(PairOnMesh(risky, mesh), edges)
        causes, alone = rows[2:].sum(axis=1), independent(mesh)[1]
        ratio = causes.sum() / alone if abs(alone) > _NEGLIGIBLE**2 else 0.0
        return np.concatenate([[causes.sum(), alone], causes, [ratio], *rows[:2], rows[2:].sum(axis=0)])

    return pde.refine(risky.pair.problem, measure, grid_settings(subject.job.solver), slice(_RATIO), edges)


def _profile(entries: Iterable[Estimate | None]) -> Profile:
    pairs = [(None, None) if each is None else (each.value, each.error_estimate) for each in entries]
    return Profile(tuple(value for value, _ in pairs), tuple(error for _, error in pairs))
