"""What `calibrate` reports for structural firms: their parameters, their quotes repriced, and their skews."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from creditpde.calibration.hazard import fitted_quotes, quoted_swaps
from creditpde.contracts import EquityOption
from creditpde.errors import CreditPdeError, InputError
from creditpde.job import Job, require
from creditpde.models.structural import Firm, JumpDiffusion
from creditpde.models.structural.fitting import LOOSEST_FIT, FittedFirm, fit_firm
from creditpde.models.structural.laplace import clocked_curves
from creditpde.results import Calibration, FittedQuote, known_volatilities

_SKEW_YEARS = 1.0


def calibrate_firms(job: Job) -> Calibration:
    """The model values of the quotes come from each fitted firm's own default probabilities, not from its curve."""
    fits = {
        place: fit_firm(require(name, Firm, place), job.market, job.contract, place, job.solver.tolerance)
        for place, name in job.names.items()
    }
    quoted = {place: fit for place, fit in fits.items() if fit.section.has_quotes}
    if not quoted:
        raise InputError("there is nothing to calibrate: give a name quotes_bp, quoted_spread_bp or points_upfront")
    quotes = tuple(quote for place, fit in quoted.items() for quote in _repriced(fit, job, place))
    saved = {place: fit.bootstrapped or fit.section for place, fit in fits.items()}
    searched = [fit.misfit for fit in quoted.values() if fit.bootstrapped]
    met = max(searched, default=0.0) <= job.solver.tolerance
    missed = () if met else (f"the tolerance {job.solver.tolerance:.3g} was not met",)
    answer = Calibration(
        job=job.with_names(saved),
        quotes=quotes,
        parameters={place: _parameters(fit.firm, fit.bootstrapped or fit.section) for place, fit in quoted.items()},
        average_error=float(np.mean([abs(quote.model - quote.market) / (abs(quote.market) or 1) for quote in quotes])),
        error_estimate=max(fit.error for fit in quoted.values()),
        tolerance_met=met,
        method="pde" if searched else "laplace",
        spread_volatility=known_volatilities({place: fit.spread_volatility for place, fit in fits.items()}),
        assumptions=tuple(sentence for fit in fits.values() for sentence in fit.assumptions),
        notices=(*(sentence for fit in fits.values() for sentence in fit.notices), *missed),
    )
    return _with_skews(answer, job, quoted)


def _with_skews(answer: Calibration, job: Job, fits: Mapping[str, FittedFirm]) -> Calibration:
    """For each firm with a share price, at the expiry of the job's option if it has one."""
    prices = {place: fit.section.share_price for place, fit in fits.items() if fit.section.share_price}
    if not prices:
        return answer
    from creditpde.models.structural.skew import firm_skew
    from creditpde.valuation.equity_options import expiry_of

    years, skews = expiry_of(job) if isinstance(job.contract, EquityOption) else _SKEW_YEARS, {}
    for place, price in prices.items():
        try:
            skews[place] = firm_skew(fits[place].firm, price, years, job.market.discount_curve)
        except CreditPdeError as error:
            answer = replace(answer, notices=(*answer.notices, f"{place} has no skew ({error})"))
    return replace(answer, details={"skew_years": years, "skew": skews})


def _repriced(fit: FittedFirm, job: Job, place: str) -> tuple[FittedQuote, ...]:
    firm, discount, quoting = fit.firm, job.market.discount_curve, (fit.section, job.market, job.contract, place)
    if fit.bootstrapped is None:
        return fitted_quotes(*quoting, clocked_curves(firm, discount).legs)
    from creditpde.models.structural.pillar import quoted_legs

    tolerance = min(job.solver.tolerance, LOOSEST_FIT)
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
