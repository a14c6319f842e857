"""The ISDA standard model."""

from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.calibration.hazard import name_quotes, survival_curve
from creditpde.contracts import Bond, Cds
from creditpde.contracts.schedules import bond_schedule
from creditpde.job import Job, require
from creditpde.models.isda import Isda
from creditpde.models.isda.calibration import assumed_terms, calibrate
from creditpde.models.isda.screen import value_cds
from creditpde.pricing.bonds import price_bond
from creditpde.pricing.family import Family, Route
from creditpde.pricing.isda import CURVE_ERROR
from creditpde.pricing.obstacles import grid_or_simulation_keys
from creditpde.pricing.probabilities import survival_result
from creditpde.quoted import QuotedName
from creditpde.results import Survival, Valuation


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
    return replace(
        survival_result(times, -np.expm1(-curve.integrated_rate(times)), 1e-10), assumptions=assumed_terms(job)
    )


FAMILY = Family(
    model=Isda,
    name=QuotedName,
    pricers={
        "cds": [Route("closed-form", _price_cds, ("upfront",), grid_or_simulation_keys)],
        "bond": [Route("closed-form", _price_bond, (), grid_or_simulation_keys)],
    },
    survival=[Route("closed-form", _survival, (), grid_or_simulation_keys)],
    calibrate=calibrate,
)
