"""The adjustment under other values of what quotes do not fix."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from creditpde.errors import CreditPdeError
from creditpde.models.structural.grid_bumps import Baseline
from creditpde.progress import report_progress
from creditpde.risk.results import Scenario
from creditpde.risk.subject import FREE_KEYS, Subject

_HIGH_CORRELATION = 0.9
_FACTORS = (0.5, 2.0)
# A range needs no more digits than this gives, whatever the job's tolerance.
_FINEST_TOLERANCE = 1e-5


def scenarios(subject: Subject) -> tuple[list[Scenario], list[str]]:
    """Those that could be valued, and a notice for each of the others."""
    variants, found, notices = [*_dependence(subject), *_parameters(subject)], [], []
    for done, (assumption, setting, vary) in enumerate(variants):
        report_progress(done, len(variants), assumption)
        try:
            found.append(Scenario(assumption, setting, *_adjustment(vary())))
        except CreditPdeError as error:
            notices.append(f"{assumption} = {setting} is left out of the range: {error}")
    return found, notices


def _dependence(subject: Subject) -> Iterator[tuple[str, str, Callable[[], Subject]]]:
    high = max(_HIGH_CORRELATION, subject.model.correlation)
    changes = [{"correlation": 0.0}, {"correlation": high}]
    if all(any(firm.jump_intensities) for firm in subject.firms.values()):
        changes += [{"common_jump_share": 0.0}, {"common_jump_share": 1.0}]
        changes += [changes[0] | changes[2], changes[1] | changes[3]]
    for change in changes:
        settings = " and ".join(f"{value:g}" for value in change.values())
        yield " and ".join(change), settings, partial(subject.with_model, **change)


def _parameters(subject: Subject) -> Iterator[tuple[str, str, Callable[[], Subject]]]:
    """Only of names with quotes: for any other they would change the spreads."""

    def varied(place: str, key: str, value: float) -> Subject:
        return subject.with_name(place, subject.pinned(place).replace(**{key: value}))

    for place in (place for place in subject.fits if subject.name(place).has_quotes):
        name = subject.pinned(place)
        for key in (key for key in FREE_KEYS if isinstance(getattr(name, key), float) and getattr(name, key)):
            for value in (factor * getattr(name, key) for factor in _FACTORS):
                yield f"{place}.{key}", f"{value:.3g}", partial(varied, place, key, value)


def _adjustment(subject: Subject) -> tuple[float, float | None]:
    solver, cds = subject.job.solver, subject.cds
    job = replace(subject.job, solver=solver.replace(tolerance=max(solver.tolerance, _FINEST_TOLERANCE)))
    found = Baseline(job, subject.firms).found
    cost = float(found.value[1])
    error = None if found.errors is None else cds.notional * float(found.errors[1])
    return cds.notional * (max(cost, 0.0) if cds.closeout == "risk-free" else cost), error
