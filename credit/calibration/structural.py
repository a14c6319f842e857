"""From `Firm` sections to the dynamics that the pricers take, fitting those that have quotes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Concatenate, ParamSpec, TypeVar

import numpy as np

from creditpde.calibration.clock import fit_clock
from creditpde.calibration.hazard import fitted_quotes, survival_curve
from creditpde.contracts import Contract
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.curves import SurvivalCurve
from creditpde.market.environment import Market
from creditpde.models.structural import Firm, JumpDiffusion
from creditpde.models.structural.sections import DISTANCES, INTENSITIES, JUMP_SIZES, VOLATILITIES
from creditpde.pricing.structural import Firms
from creditpde.pricing.structural.laplace import clocked_legs
from creditpde.results import Calibration, FittedQuote, Result

Answer = TypeVar("Answer", bound=Result)
Rest = ParamSpec("Rest")

_HORIZON = 5.0
_USUAL_DISTANCE = 0.7
# Of the default probability to the horizon: by diffusion alone, and by one jump from the starting point.
_DIFFUSION_SHARE = 0.3
_JUMP_SHARE = 0.5
_LEAST_HAZARD = 1e-4


@dataclass(frozen=True)
class FittedFirm:
    """`section` is the firm with nothing left to assume."""

    section: Firm
    dynamics: JumpDiffusion
    assumptions: tuple[str, ...] = ()


def fit_firm(firm: Firm, market: Market, contract: Contract | None, place: str) -> FittedFirm:
    """`contract` only supplies what a lone quoted spread or upfront is for."""
    if not firm.has_quotes:
        return FittedFirm(firm, firm.dynamics())
    if firm.fit != "clock":
        raise InputError(f'{place}.fit = {firm.fit!r}: it should be "clock"')
    return _fit_by_clock(firm, survival_curve(firm, market, contract, place), place)


def fit_firms(job: Job) -> dict[str, FittedFirm]:
    return {
        place: fit_firm(require(name, Firm, place), job.market, job.contract, place)
        for place, name in job.names.items()
    }


def with_firms(run: Callable[Concatenate[Job, Firms, Rest], Answer]) -> Callable[Concatenate[Job, Rest], Answer]:
    """A route from `run(job, firms, ...)`: it fits the job's names first, and reports what that assumed."""

    def route(job: Job, /, *arguments: Rest.args, **keywords: Rest.kwargs) -> Answer:
        fits = fit_firms(job)
        answer = run(job, {place: fit.dynamics for place, fit in fits.items()}, *arguments, **keywords)
        return replace(answer, assumptions=_assumptions(fits) + answer.assumptions)

    return route


def calibrate_firms(job: Job) -> Calibration:
    """The model values of the quotes come from each fitted firm's own default probabilities, not from its curve."""
    fits = fit_firms(job)
    quoted = {place: fit for place, fit in fits.items() if fit.section.has_quotes}
    if not quoted:
        raise InputError("there is nothing to calibrate: give a name quotes_bp, quoted_spread_bp or points_upfront")
    quotes = tuple(quote for place, fit in quoted.items() for quote in _repriced(fit, job, place))
    sections = [fit.section for fit in fits.values()][: len(job.references)]
    seller, buyer = (fits[place].section if place in fits else None for place in ("seller", "buyer"))
    return Calibration(
        job=replace(job, reference=sections if len(sections) > 1 else sections[0], seller=seller, buyer=buyer),
        quotes=quotes,
        parameters={place: _parameters(fit.dynamics, fit.section) for place, fit in quoted.items()},
        average_error=float(np.mean([abs(quote.model - quote.market) / (abs(quote.market) or 1) for quote in quotes])),
        error_estimate=max(fit.dynamics.clock.error if fit.dynamics.clock else 0.0 for fit in quoted.values()),
        method="laplace",
        assumptions=_assumptions(fits),
    )


def usual_parameters(firm: Firm, curve: SurvivalCurve) -> dict[str, float]:
    """Values for the parameters that the firm leaves out, from its five-year default probability alone.

    Diffusion and jumps each get a fixed share of that probability. The jump intensity is tied to the variance, so
    that the mix is the same whatever the speed at which a clock must run the firm.
    """
    default = -math.expm1(-_horizon_hazard(curve))
    deviations = -NormalDist().inv_cdf(_DIFFUSION_SHARE * default / 2)
    given = firm.given_volatility
    volatility = given[0] if isinstance(given, tuple) else given
    natural = _USUAL_DISTANCE if volatility is None else 3 * math.tanh(volatility * deviations * _HORIZON**0.5 / 3)
    distance = firm.given_distance or _clip(natural, DISTANCES)
    volatility = volatility or _clip(distance / deviations / _HORIZON**0.5, VOLATILITIES)
    mean = firm.jump_mean or _clip(distance / 2, JUMP_SIZES)
    # Jumps too small to pass the barrier at once would need a huge intensity, and would only add to the diffusion.
    rarity = math.exp(min(distance / mean, 3.0))
    intensity = _clip(_JUMP_SHARE * default * rarity * (deviations * volatility / distance) ** 2, INTENSITIES)
    choices = {
        "distance": (firm.given_distance, distance),
        "volatility": (given, volatility),
        "jump_intensity": (firm.jump_intensity, intensity),
        "jump_mean": (firm.jump_mean or firm.jump_sizes or (0.0 if firm.jump_intensity == 0 else None), mean),
    }
    return {key: value for key, (chosen, value) in choices.items() if chosen is None}


def _fit_by_clock(firm: Firm, curve: SurvivalCurve, place: str) -> FittedFirm:
    assumed = usual_parameters(firm, curve)
    trial = firm.replace(**assumed).dynamics()
    clock = fit_clock(trial.process, trial.distance, curve)
    if "volatility" in assumed and not (firm.jump_intensity or firm.up_jump_intensity):
        # Variance and intensity scaled alike only change the unit of the firm's time, so the table is kept.
        on_time = float(clock.reading(np.array(_horizon_hazard(curve)))) / _HORIZON
        on_time = min(on_time, INTENSITIES[1] / max(trial.jump_intensities[0], 1e-9))
        volatility = _clip(assumed["volatility"] * on_time**0.5, VOLATILITIES)
        speed = (volatility / assumed["volatility"]) ** 2
        assumed["volatility"] = volatility
        if "jump_intensity" in assumed:
            assumed["jump_intensity"] = _clip(assumed["jump_intensity"] * speed, INTENSITIES)
        clock = replace(clock, log_times=clock.log_times - math.log(speed))
    section = firm.replace(**assumed)
    listed = ", ".join(f"{key} = {value:.3g}" for key, value in assumed.items())
    readings = "{:.3g} at 1 year and {:.3g} at 5".format(*clock([1.0, _HORIZON]))
    sentences = [f"{place}: assumed {listed}, which quotes do not fix."] * bool(assumed)
    sentences.append(f"{place}: a clock matches the quoted curve on every date; it reads {readings}.")
    return FittedFirm(section, replace(section.dynamics(), clock=clock), tuple(sentences))


def _horizon_hazard(curve: SurvivalCurve) -> float:
    return float(curve.integrated_rate(_HORIZON)) + _LEAST_HAZARD


def _clip(value: float, limits: tuple[float, float]) -> float:
    return min(max(value, limits[0]), limits[1])


def _assumptions(fits: Mapping[str, FittedFirm]) -> tuple[str, ...]:
    return tuple(sentence for fit in fits.values() for sentence in fit.assumptions)


def _repriced(fit: FittedFirm, job: Job, place: str) -> tuple[FittedQuote, ...]:
    discount = job.market.discount_curve
    return fitted_quotes(
        fit.section, job.market, job.contract, place, lambda schedule: clocked_legs(fit.dynamics, schedule, discount)
    )


def _parameters(firm: JumpDiffusion, section: Firm) -> dict[str, object]:
    keys = ("jump_intensity", "jump_mean")
    found: dict[str, object] = {"distance": firm.distance, "volatility": section.given_volatility}
    found |= {key: getattr(section, key) for key in keys if getattr(section, key) is not None}
    if firm.clock is not None:
        found |= {"clock_times": firm.clock.curve.times, "clock_readings": firm.clock(firm.clock.curve.times)}
    return found
