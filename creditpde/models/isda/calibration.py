"""The ISDA curve of each of a job's names, as a calibration."""

from creditpde.calibration.hazard import USUAL_TENOR, fitted_quotes, name_quotes, survival_curve
from creditpde.calibration.least_squares import average_error
from creditpde.job import Job, require
from creditpde.market.quotes import curve_maturities
from creditpde.pricing.isda import CURVE_ERROR
from creditpde.quoted import QuotedName
from creditpde.results import Calibration


def calibrate(job: Job) -> Calibration:
    names = {place: require(name, QuotedName, place) for place, name in job.names.items()}
    curves = {place: survival_curve(name, job.market, job.contract, place) for place, name in names.items()}
    rows = [
        row for place in names for row in fitted_quotes(names[place], job.market, job.contract, place, curves[place])
    ]
    pinned = {place: _with_own_terms(name, job, place) for place, name in names.items()}
    return Calibration(
        method="closed-form",
        job=job.with_names(pinned),
        quotes=tuple(rows),
        parameters={
            place: {"maturities": curve_maturities(curve, job.market), "hazard_rates": curve.rates}
            for place, curve in curves.items()
        },
        average_error=average_error(rows),
        error_estimate=CURVE_ERROR,
        assumptions=assumed_terms(job),
    )


def _with_own_terms(name: QuotedName, job: Job, place: str) -> QuotedName:
    """The name with what its quote took from the contract, so that it keeps its curve under another."""
    quotes = name_quotes(name, job.market, job.contract, place)
    if quotes.kind == "par":
        return name
    maturity = next(iter(quotes.values)) if name.has_one_quote else None
    return name.replace(quoted_maturity=maturity, quoted_coupon_bp=quotes.coupon_bp)


def assumed_terms(job: Job) -> tuple[str, ...]:
    names = {place: require(name, QuotedName, place) for place, name in job.names.items()}
    loose = [place for place, name in names.items() if name.has_one_quote and name.quoted_maturity is None]
    return () if job.contract else tuple(f"{place}.quoted_maturity = {USUAL_TENOR}" for place in loose)
