"""The ISDA curve of each of a job's names, as a calibration."""

from creditpde.calibration.hazard import fitted_quotes, name_quotes
from creditpde.calibration.least_squares import average_error
from creditpde.contracts.legs import CURVE_ERROR
from creditpde.job import Job, require
from creditpde.market.quotes import curve_maturities
from creditpde.models.isda.dynamics import IsdaDynamics
from creditpde.quoted import QuotedName
from creditpde.results import Calibration


def calibrate(job: Job) -> Calibration:
    names = {place: require(name, QuotedName, place) for place, name in job.names.items()}
    fits = {place: IsdaDynamics.fit_name(names[place], job.market, job.contract, place, 0.0) for place in names}
    curves = {place: fit.curve for place, fit in fits.items()}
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
        assumptions=tuple(sentence for fit in fits.values() for sentence in fit.assumptions),
    )


def _with_own_terms(name: QuotedName, job: Job, place: str) -> QuotedName:
    """The name with what its quote took from the contract, so that it keeps its curve under another."""
    quotes = name_quotes(name, job.market, job.contract, place)
    if quotes.kind == "par":
        return name
    maturity = next(iter(quotes.values)) if name.has_one_quote else None
    return name.replace(quoted_maturity=maturity, quoted_coupon_bp=quotes.coupon_bp)
