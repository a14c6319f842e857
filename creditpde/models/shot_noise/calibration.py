"""Shot-noise names fitted to their CDS quotes, by least squares in relative errors. The regimes are not fitted."""

from dataclasses import dataclass, replace

import numpy as np

from creditpde.arrays import Array
from creditpde.calibration.hazard import QuotedSwap, quoted_swaps, survival_curve
from creditpde.calibration.least_squares import Parameter, Target, average_error, fit_least_squares, misfit_notices
from creditpde.contracts.claims import Trigger
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.environment import Market
from creditpde.methods.terms import last_payment
from creditpde.models.shot_noise import ShotNoise, ShotNoiseFit, ShotNoiseName
from creditpde.models.shot_noise.defaults import converge
from creditpde.models.shot_noise.dynamics import ShotNoiseDynamics
from creditpde.models.shot_noise.formulas import ShotNoiseFormulas
from creditpde.models.shot_noise.parameters import HIGHEST_INTENSITY, HIGHEST_RATE, Free
from creditpde.models.shot_noise.system import System, by_regime
from creditpde.progress import report_progress
from creditpde.quoted import QuotedName
from creditpde.results import Calibration, FittedQuote
from creditpde.transforms.collocation import TimeNodes

_USUALLY_FREE: tuple[Free, ...] = ("initial", "decay", "shock_mean")
_QUOTE_KEYS = set(QuotedName.model_fields) - {"name", "recovery"}
# A fixed number keeps the search's differences smooth. The fitted quotes are then taken to the tolerance.
_SEARCH_NODES = 25
# Contagion ties the names only weakly, so two or three turns are usual.
_MOST_SWEEPS = 10


@dataclass(frozen=True)
class _Quoted:
    """A name's place among the job's names, its quotes, and the keys that may move to fit them."""

    index: int
    place: str
    swaps: tuple[QuotedSwap, ...]
    free: tuple[Free, ...]


def calibrate(job: Job) -> Calibration:
    """Each name is fitted in turn. Contagion ties two names together, so then the turns repeat until they settle."""
    fitted, quoted, assumptions = _prepare(job)
    system, misfit = System.of(fitted), np.inf
    coupled = system.names == 2 and len(quoted) == 2 and system.contagion.any()
    for _ in range(_MOST_SWEEPS if coupled else 1):
        notices: tuple[str, ...] = ()
        for each in quoted:
            fitted, searched = _fit_name(fitted, each)
            notices += tuple(f"{each.place}: {notice}" for notice in searched)
        answers = [_converged_quotes(fitted, each) for each in quoted]
        quotes = tuple(quote for found, _ in answers for quote in found)
        before, misfit = misfit, average_error(quotes)
        if misfit < 1e-6 or misfit > 0.99 * before:
            break
    if system.names > 2 and system.contagion.any():
        notices += ("with more than two names, each was fitted without the contagion from the others",)
    return Calibration(
        method="closed-form",
        job=fitted,
        quotes=quotes,
        parameters={each.place: _parameters(fitted, each.place) for each in quoted},
        average_error=misfit,
        error_estimate=max(error for _, error in answers),
        assumptions=assumptions,
        notices=notices + misfit_notices(quotes),
    )


def _prepare(job: Job) -> tuple[Job, list[_Quoted], tuple[str, ...]]:
    """The job with starting values in place of its quotes."""
    model, quoted, assumptions = require(job.model, ShotNoise, "model"), list[_Quoted](), list[str]()
    chosen = None if job.calibration is None else require(job.calibration, ShotNoiseFit, "calibration").free
    started, market = replace(job, calibration=None), _quoting_market(job)
    for index, (place, section) in enumerate(job.names.items()):
        if not (name := require(section, ShotNoiseName, place)).has_quotes:
            continue
        free = chosen or tuple(key for key in _USUALLY_FREE if key in name.missing) or _USUALLY_FREE
        quoted.append(
            _Quoted(index, place, quoted_swaps(name, market, job.contract, place), tuple(dict.fromkeys(free)))
        )
        start = _starting_values(model, name, survival_curve(name, market, job.contract, place).rates, place)
        assumptions += [f"{place}.{key} = {start[key]:g} was assumed" for key in name.missing if key not in free]
        kept = {key: getattr(name, key) for key in name.model_fields_set - _QUOTE_KEYS}
        started = started.with_names({place: ShotNoiseName(**kept | {key: start[key] for key in name.missing})})
    if not quoted:
        raise InputError("reference.quotes_bp is missing: calibration needs quotes on at least one name")
    return started, quoted, tuple(assumptions)


def _quoting_market(job: Job) -> Market:
    """Quotes are read at a known rate: where the model has its own, that of the start regime."""
    model = require(job.model, ShotNoise, "model")
    if model.short_rate is None or job.market.has_rates:
        return job.market
    return job.market.replace(rate=float(by_regime(model, "model.short_rate", model.short_rate)[model.start_regime]))


def _starting_values(model: ShotNoise, name: ShotNoiseName, hazards: Array, place: str) -> dict[str, float]:
    """From the first hazard, towards a mean intensity of the last."""
    decay, own = (
        0.5 if name.decay is None else name.decay,
        1.0 if name.shock_intensity is None else name.shock_intensity,
    )
    arrivals = float(np.mean(by_regime(model, f"{place}.shock_intensity", own)) + np.mean(model.common_shock_intensity))
    initial, mean = np.clip(
        [hazards[0], hazards[-1] * decay / max(arrivals, 1e-3)], 1e-6, HIGHEST_INTENSITY / 2
    ).tolist()
    return {"initial": initial, "decay": 0.5, "shock_intensity": 1.0, "shock_mean": mean}


def _fit_name(job: Job, quoted: _Quoted) -> tuple[Job, tuple[str, ...]]:
    """A key given by regime keeps its proportions: the search moves its largest entry."""
    name = require(job.names[quoted.place], ShotNoiseName, quoted.place)
    starts = {key: np.array(getattr(name, key), dtype=float) for key in quoted.free}
    shapes = {key: start / start.max() if start.any() else start + 1 for key, start in starts.items()}
    highest = {key: HIGHEST_RATE if key in ("decay", "shock_intensity") else HIGHEST_INTENSITY for key in starts}
    bounds: dict[str, Parameter] = {
        key: Parameter(max(float(starts[key].max()), 1e-8), 0.0, highest[key]) for key in starts
    }

    def moved(values: dict[str, float]) -> Job:
        return job.with_names(
            {quoted.place: name.replace(**{key: (values[key] * shapes[key]).tolist() for key in shapes})}
        )

    def quotes(trial: Job) -> list[FittedQuote]:
        return _quotes(trial, quoted, TimeNodes(_horizon(quoted), System.of(trial).fastest_rate, _SEARCH_NODES))

    fit = fit_least_squares(
        lambda values: [quote.model for quote in quotes(moved(values))],
        bounds,
        [Target.of(quote) for quote in quotes(job)],
        lambda done, error: report_progress(done, None, f"{quoted.place}: average error {error:.2%}"),
        most_steps=60,
        tolerance=1e-9,
    )
    return moved(fit.parameters), fit.notices


def _quotes(job: Job, quoted: _Quoted, nodes: TimeNodes) -> list[FittedQuote]:
    dynamics = ShotNoiseDynamics(job.without_contract(), nodes.horizon)
    system, name = dynamics.system, quoted.index
    if not dynamics.has_formula((name,), discounted=True):
        system, name = system.only([name]), 0
    curves = ShotNoiseFormulas(system, nodes, dynamics.discount).curves(Trigger((name,)))
    legs = [
        replace(curves.legs(swap.schedule), rebate=swap.schedule.rebate(dynamics.zero_curve)) for swap in quoted.swaps
    ]
    settling = _quoting_market(job).discount_curve
    return [swap.beside(each, settling, quoted.place) for swap, each in zip(quoted.swaps, legs, strict=True)]


def _converged_quotes(job: Job, quoted: _Quoted) -> tuple[list[FittedQuote], float]:
    def compute(nodes: TimeNodes) -> tuple[list[FittedQuote], Array]:
        quotes = _quotes(job, quoted, nodes)
        return quotes, np.array([quote.model / (1e4 if quote.unit == "bp" else 100) for quote in quotes])

    return converge(compute, System.of(job), _horizon(quoted), job.solver.tolerance)


def _horizon(quoted: _Quoted) -> float:
    return last_payment(quoted.swaps[-1].schedule)


def _parameters(job: Job, place: str) -> dict[str, object]:
    return {
        key: getattr(job.names[place], key)
        for key in ("initial", "decay", "shock_intensity", "shock_mean", "contagion")
    }
