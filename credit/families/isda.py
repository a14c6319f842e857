"""The ISDA standard model."""

from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.calibration.hazard import USUAL_TENOR, fitted_quotes, name_quotes, survival_curve
from creditpde.calibration.least_squares import average_error
from creditpde.contracts import Bond, Cds
from creditpde.families.family import Family, Route
from creditpde.families.obstacles import grid_or_simulation_keys
from creditpde.job import Job, require
from creditpde.market.quotes import curve_maturities
from creditpde.models.isda import Isda
from creditpde.models.quoted import QuotedName
from creditpde.pricing.bonds import bond_schedule, price_bond
from creditpde.pricing.isda import CURVE_ERROR
from creditpde.pricing.isda_screen import value_cds
from creditpde.pricing.probabilities import survival_result
from creditpde.results import Calibration, Survival, Valuation


def _reference(job: Job) -> QuotedName:
    return require(job.references[0], QuotedName, "reference")


def _price_cds(job: Job) -> Valuation:
    swap = require(job.contract, Cds, "contract")
    return value_cds(swap, job.market, name_quotes(_reference(job), job.market, swap, "reference"))


def _price_bond(job: Job) -> Valuation:
    bond, name = require(job.contract, Bond, "contract"), _reference(job)
    curve = survival_curve(name, job.market, bond, "reference")

    def curves(times: Array) -> Array:
        density = curve(times) * curve.rate(times)
        return np.array([curve(times), density, (1 - name.recovery) * density])

    valuation = price_bond(bond, bond_schedule(bond, job.market), job.market.discount_curve, curves, curve.breaks)
    return replace(valuation, error_estimate=(valuation.error_estimate or 0.0) + bond.notional * CURVE_ERROR)


def _survival(job: Job, times: Array) -> Survival:
    curve = survival_curve(_reference(job), job.market, job.contract, "reference")
    return replace(survival_result(times, -np.expm1(-curve.integrated_rate(times)), 1e-10), assumptions=_assumed(job))


def _calibrate(job: Job) -> Calibration:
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
        assumptions=_assumed(job),
    )


def _with_own_terms(name: QuotedName, job: Job, place: str) -> QuotedName:
    """The name with what its quote took from the contract, so that it keeps its curve under another."""
    quotes = name_quotes(name, job.market, job.contract, place)
    if quotes.kind == "par":
        return name
    maturity = next(iter(quotes.values)) if name.has_one_quote else None
    return name.replace(quoted_maturity=maturity, quoted_coupon_bp=quotes.coupon_bp)


def _assumed(job: Job) -> tuple[str, ...]:
    names = {place: require(name, QuotedName, place) for place, name in job.names.items()}
    loose = [place for place, name in names.items() if name.has_one_quote and name.quoted_maturity is None]
    return () if job.contract else tuple(f"{place}.quoted_maturity = {USUAL_TENOR}" for place in loose)


FAMILY = Family(
    model=Isda,
    name=QuotedName,
    pricers={
        "cds": [Route("closed-form", _price_cds, ("upfront",), grid_or_simulation_keys)],
        "bond": [Route("closed-form", _price_bond, (), grid_or_simulation_keys)],
    },
    survival=[Route("closed-form", _survival, (), grid_or_simulation_keys)],
    calibrate=_calibrate,
)
