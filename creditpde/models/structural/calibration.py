"""From `Firm` sections to the dynamics that the pricers take, fitting those that have quotes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Concatenate, ParamSpec, TypeVar

import numpy as np

from creditpde.calibration.hazard import fitted_quotes, quoted_swaps, survival_curve
from creditpde.contracts import Contract, EquityOption
from creditpde.errors import CreditPdeError, InputError
from creditpde.job import Job, Solver, require
from creditpde.market.curves import SurvivalCurve
from creditpde.market.environment import Market
from creditpde.models.structural import Firm, Firms, JumpDiffusion
from creditpde.models.structural.clock_fit import fit_clock
from creditpde.models.structural.laplace import clocked_legs
from creditpde.models.structural.sections import INTENSITIES, VOLATILITIES
from creditpde.models.structural.usual_parameters import HORIZON, clip, horizon_hazard, usual_parameters
from creditpde.results import Calibration, FittedQuote, Result, Valuation

Answer = TypeVar("Answer", bound=Result)
Rest = ParamSpec("Rest")

# A fit is never rougher than this, so that a loose tolerance does not change the model.
_TOLERANCE: float = Solver.model_fields["tolerance"].default
_SKEW_YEARS = 1.0


@dataclass(frozen=True)
class FittedFirm:
    """`section` is the firm with nothing left to assume, and `bootstrapped` has what a search found in place of quotes.

    `misfit` bounds the error in any quoted swap's value per unit notional, or on a clock in survival.
    """

    section: Firm
    dynamics: JumpDiffusion
    assumptions: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    bootstrapped: Firm | None = None
    misfit: float = 0.0


def fit_firm(
    firm: Firm, market: Market, contract: Contract | None, place: str, tolerance: float = _TOLERANCE
) -> FittedFirm:
    """`contract` only supplies what a lone quoted spread or upfront is for."""
    if not firm.has_quotes:
        return FittedFirm(firm, firm.dynamics())
    curve = survival_curve(firm, market, contract, place)
    if firm.fit == "clock":
        return _fit_by_clock(firm, curve, place)
    from creditpde.models.structural.bootstrap import bootstrap_firm

    swaps = quoted_swaps(firm, market, contract, place)
    found = bootstrap_firm(firm, swaps, curve, market.discount_curve, place, min(tolerance, _TOLERANCE))
    what = firm.fit.replace("-", " ")
    beyond = f"{place}: after the {swaps[-1].label} quote the {what} stays level."
    reached = f"{place}: the fitted {what} reprices each quote to within {found.misfit:.1e} of the notional"
    return FittedFirm(
        firm.replace(**found.assumed),
        found.fitted.dynamics(),
        (*_assumed(found.assumed, place), beyond),
        (reached,),
        found.fitted,
        found.misfit,
    )


def fit_firms(job: Job) -> dict[str, FittedFirm]:
    return {
        place: fit_firm(require(name, Firm, place), job.market, job.contract, place, job.solver.tolerance)
        for place, name in job.names.items()
    }


def with_firms(run: Callable[Concatenate[Job, Firms, Rest], Answer]) -> Callable[Concatenate[Job, Rest], Answer]:
    """A route from `run(job, firms, ...)`: it fits the job's names first, and reports what that assumed and reached.

    The error estimate is for the fitted model, unless a bootstrap missed the tolerance by more.
    """

    def route(job: Job, /, *arguments: Rest.args, **keywords: Rest.kwargs) -> Answer:
        fits = fit_firms(job)
        answer = run(job, {place: fit.dynamics for place, fit in fits.items()}, *arguments, **keywords)
        misfit = max(fit.misfit if fit.bootstrapped else 0.0 for fit in fits.values())
        if misfit > job.solver.tolerance and answer.error_estimate is not None:
            notional = job.contract.notional if job.contract and isinstance(answer, Valuation) else 1.0
            answer = replace(answer, error_estimate=max(answer.error_estimate, notional * misfit))
        return _with_remarks(answer, fits)

    return route


def calibrate_firms(job: Job) -> Calibration:
    """The model values of the quotes come from each fitted firm's own default probabilities, not from its curve."""
    fits = fit_firms(job)
    quoted = {place: fit for place, fit in fits.items() if fit.section.has_quotes}
    if not quoted:
        raise InputError("there is nothing to calibrate: give a name quotes_bp, quoted_spread_bp or points_upfront")
    quotes = tuple(quote for place, fit in quoted.items() for quote in _repriced(fit, job, place))
    saved = {place: fit.bootstrapped or fit.section for place, fit in fits.items()}
    seller, buyer, references = saved.pop("seller", None), saved.pop("buyer", None), list(saved.values())
    searched = [fit.misfit for fit in quoted.values() if fit.bootstrapped]
    met = max(searched, default=0.0) <= job.solver.tolerance
    answer = Calibration(
        job=replace(job, reference=references if len(references) > 1 else references[0], seller=seller, buyer=buyer),
        quotes=quotes,
        parameters={place: _parameters(fit.dynamics, fit.bootstrapped or fit.section) for place, fit in quoted.items()},
        average_error=float(np.mean([abs(quote.model - quote.market) / (abs(quote.market) or 1) for quote in quotes])),
        error_estimate=max(fit.misfit for fit in quoted.values()),
        tolerance_met=met,
        method="pde" if searched else "laplace",
        notices=() if met else (f"the tolerance {job.solver.tolerance:.3g} was not met",),
    )
    return _with_remarks(_with_skews(answer, job, quoted), fits)


def _fit_by_clock(firm: Firm, curve: SurvivalCurve, place: str) -> FittedFirm:
    assumed = usual_parameters(firm, curve)
    trial = firm.replace(**assumed).dynamics()
    clock = fit_clock(trial.process, trial.distance, curve)
    if "volatility" in assumed and not (firm.jump_intensity or firm.up_jump_intensity):
        # Variance and intensity scaled alike only change the unit of the firm's time, so the table is kept.
        on_time = float(clock.reading(np.array(horizon_hazard(curve)))) / HORIZON
        on_time = min(on_time, INTENSITIES[1] / max(trial.jump_intensities[0], 1e-9))
        volatility = clip(assumed["volatility"] * on_time**0.5, VOLATILITIES)
        speed = (volatility / assumed["volatility"]) ** 2
        assumed["volatility"] = volatility
        if "jump_intensity" in assumed:
            assumed["jump_intensity"] = clip(assumed["jump_intensity"] * speed, INTENSITIES)
        clock = replace(clock, log_times=clock.log_times - math.log(speed))
    section = firm.replace(**assumed)
    readings = "{:.3g} at 1 year and {:.3g} at 5".format(*clock([1.0, HORIZON]))
    matched = f"{place}: a clock matches the quoted curve on every date; it reads {readings}."
    dynamics = replace(section.dynamics(), clock=clock)
    return FittedFirm(section, dynamics, (*_assumed(assumed, place), matched), misfit=clock.error)


def _assumed(values: Mapping[str, float], place: str) -> list[str]:
    listed = ", ".join(f"{key} = {value:.3g}" for key, value in values.items())
    return [f"{place}: assumed {listed}, which quotes do not fix."] * bool(values)


def _with_remarks(answer: Answer, fits: Mapping[str, FittedFirm]) -> Answer:
    return replace(
        answer,
        assumptions=(*(sentence for fit in fits.values() for sentence in fit.assumptions), *answer.assumptions),
        notices=(*(sentence for fit in fits.values() for sentence in fit.notices), *answer.notices),
    )


def _with_skews(answer: Calibration, job: Job, fits: Mapping[str, FittedFirm]) -> Calibration:
    """For each firm with a share price, at the expiry of the job's option if it has one."""
    prices = {place: fit.section.share_price for place, fit in fits.items() if fit.section.share_price}
    if not prices:
        return answer
    from creditpde.models.structural.skew import firm_skew
    from creditpde.pricing.equity_options import expiry_of

    years, skews = expiry_of(job) if isinstance(job.contract, EquityOption) else _SKEW_YEARS, {}
    for place, price in prices.items():
        try:
            skews[place] = firm_skew(fits[place].dynamics, price, years, job.market.discount_curve)
        except CreditPdeError as error:
            answer = replace(answer, notices=(*answer.notices, f"{place} has no skew ({error})"))
    return replace(answer, details={"skew_years": years, "skew": skews})


def _repriced(fit: FittedFirm, job: Job, place: str) -> tuple[FittedQuote, ...]:
    firm, discount, quoting = fit.dynamics, job.market.discount_curve, (fit.section, job.market, job.contract, place)
    if fit.bootstrapped is None:
        return fitted_quotes(*quoting, lambda schedule: clocked_legs(firm, schedule, discount))
    from creditpde.models.structural.pillar import quoted_legs

    tolerance = min(job.solver.tolerance, _TOLERANCE)
    return tuple(
        swap.beside(quoted_legs(firm, swap, discount, tolerance), discount, place) for swap in quoted_swaps(*quoting)
    )


def _parameters(firm: JumpDiffusion, section: Firm) -> dict[str, object]:
    keys = ("jump_intensity", "jump_mean", "breaks", "barrier")
    found: dict[str, object] = {"distance": firm.distance, "volatility": section.given_volatility}
    found |= {key: getattr(section, key) for key in keys if getattr(section, key) not in (None, ())}
    if firm.clock is not None:
        found |= {"clock_times": firm.clock.curve.times, "clock_readings": firm.clock(firm.clock.curve.times)}
    return found
