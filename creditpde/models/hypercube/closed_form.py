"""Survival, bonds, swaps and index swaps, which are linear in the state: matrix exponentials and nothing else."""

from dataclasses import replace
from math import prod

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, Swap
from creditpde.contracts.schedules import bond_schedule
from creditpde.job import Job, require
from creditpde.market.curves import DiscountCurve
from creditpde.models.hypercube import Hypercube
from creditpde.models.hypercube.curves import NameCurves
from creditpde.models.hypercube.dynamics import Dynamics
from creditpde.models.hypercube.inputs import (
    copies_of_each,
    discount_of,
    dynamics_of,
    names_of,
    reference_of,
    zero_curve_of,
)
from creditpde.pricing.bonds import price_bond
from creditpde.pricing.legs import Legs, price_legs
from creditpde.pricing.probabilities import survival_result
from creditpde.pricing.terms import job_schedule
from creditpde.results import Survival, Valuation
from creditpde.transforms.polynomials import Polynomial


def survival(job: Job, times: Array) -> Survival:
    dynamics = dynamics_of(job)
    each = [dynamics.survival(name) for name in names_of(job).values()]
    alive, error = expectations(dynamics, [prod(each[1:], start=each[0]), *each], times)
    return survival_result(times, 1 - alive[0], error, 1 - alive[1:])


def real_world_details(job: Job, times: Array) -> dict[str, Array]:
    """What the real-world drift, if the model has one, adds to a `Survival`."""
    model = require(job.model, Hypercube, "model")
    if not any(cube.real_world for cube in model.all_cubes):
        return {}
    details = {"real_world_survival": survival(replace(job, model=model.in_real_world()), times).survival}
    prices = [cube.market_price_of_risk(cube.initial) for cube in model.all_cubes]
    return details | {"market_price_of_risk": np.concatenate(prices)}


def expectations(dynamics: Dynamics, polynomials: list[Polynomial], times: Array) -> tuple[Array, float]:
    """A row for each polynomial of the state and a column for each time, with their rounding error."""
    linear = dynamics.linear_model(polynomials)
    rows = np.array([linear.row(polynomial) for polynomial in polynomials])
    return rows @ linear.means(times).T, linear.rounding_error(times.max()) * float(np.abs(rows).sum(axis=1).max())


def swap(job: Job) -> Valuation:
    return swap_legs(job).valuation(require(job.contract, Swap, "contract"))


def swap_legs(job: Job) -> Legs:
    """Of a CDS or of an index, which is the average of its names' swaps, between parties that cannot default."""
    dynamics, schedule, market = dynamics_of(job), job_schedule(job), discount_of(job)
    copies_of_each(job)
    each = []
    for name in list(names_of(job).values())[: len(job.references)]:
        curves = NameCurves.of(dynamics, name, schedule)
        legs = price_legs(schedule, market, curves)
        each.append((legs.protection, legs.annuity, legs.error + _rounding_error(curves, market)))
    protection, annuity, error = np.mean(each, axis=0).tolist()
    contract, zero = require(job.contract, Swap, "contract"), zero_curve_of(job)
    return Legs(protection, annuity, schedule.rebate(zero), error).with_upfront(contract, schedule, zero)


def bond(job: Job) -> Valuation:
    contract, name, market = require(job.contract, Bond, "contract"), reference_of(job), discount_of(job)
    schedule = bond_schedule(contract, job.market)
    curves, end = NameCurves.of(dynamics_of(job), name, schedule), np.array([schedule.end])
    in_default = market(end) * (curves.discount.mean(end) - curves(end)[0])
    priced = price_bond(contract, schedule, market, curves, recovery_at_maturity=name.recovery * float(in_default[0]))
    rounding = contract.notional * (1 + contract.coupon_bp / 1e4) * _rounding_error(curves, market)
    return replace(priced, error_estimate=(priced.error_estimate or 0.0) + rounding)


def _rounding_error(curves: NameCurves, market: DiscountCurve) -> float:
    end, stops = curves.schedule.end, curves.schedule.stops
    size = np.abs(curves.alive).sum() * (1 + end) * max((market(stops) * curves(stops)[0]).max(), 1)
    return float(curves.linear.rounding_error(end) * size)
