"""What `calibrate` reports for the intensity model: its factors and loadings, and its quotes repriced."""

from dataclasses import replace

from creditpde.calibration.hazard import fitted_quotes
from creditpde.calibration.least_squares import average_error
from creditpde.contracts.claims import Trigger
from creditpde.errors import InputError
from creditpde.job import Job
from creditpde.market.terms import LONGEST_YEARS
from creditpde.models.intensity.curves import RiccatiFormulas
from creditpde.models.intensity.fitting import CHECKED_YEARS, fit_name, fit_system, name_spread_volatility, names_of
from creditpde.results import Calibration, FittedQuote, known_volatilities


def calibrate(job: Job) -> Calibration:
    """The returned job keeps the quotes, which fix each shift, beside the fitted factors and loadings."""
    names = names_of(job)
    if not any(name.has_quotes for name in names.values()):
        raise InputError("reference has no quotes to calibrate to: give quotes_bp, quoted_spread_bp or points_upfront")
    fits = {place: fit_name(name, job.market, job.contract, place) for place, name in names.items()}
    found = fit_system(job, CHECKED_YEARS, fits)
    system, count = replace(found.system, horizon=LONGEST_YEARS + 1), len(found.system.model.factors)
    rows = zip(names.values(), system.loadings, strict=True)
    fitted = [name.replace(loadings=row[:count], spread_volatility=None) for name, row in rows]
    implied = {place: name_spread_volatility(system, row) for row, place in enumerate(names)}
    by_place, quotes = dict(zip(names, fitted, strict=True)), list[FittedQuote]()
    for row, (place, name) in enumerate(names.items()):
        if name.has_quotes:
            quotes += fitted_quotes(
                name, job.market, job.contract, place, RiccatiFormulas(system).curves(Trigger((row,))).legs
            )
    factors = [
        factor.model_dump(exclude_unset=True, exclude={"drift_function", "volatility_function"})
        for factor in system.model.factors
    ]
    return Calibration(
        method="closed-form",
        job=replace(job, model=system.model).with_names(by_place),
        quotes=tuple(quotes),
        parameters={f"factors[{k}]": factor for k, factor in enumerate(factors)}
        | {place: {"loadings": name.loadings} for place, name in by_place.items()},
        average_error=average_error(quotes),
        error_estimate=max(abs(quote.model - quote.market) / (1e4 if quote.unit == "bp" else 100) for quote in quotes),
        spread_volatility=known_volatilities(implied),
        assumptions=found.assumptions,
        notices=found.notices,
    )
