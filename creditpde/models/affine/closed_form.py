"""Swaps, bonds and survival from the Riccati equations."""

from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, Swap
from creditpde.job import Job, require
from creditpde.models.affine.buyer_first import spared_by_the_buyer
from creditpde.models.affine.contracts import as_legs, bond_parts, ended_by, risk_free_swap, without_closeout
from creditpde.models.affine.flows import ANNUITY, PROTECTION, AffineSwap
from creditpde.models.affine.process import Mask
from creditpde.models.affine.setting import USUAL, Accuracy, Setting, converge
from creditpde.pricing.counterparty import with_probabilities
from creditpde.pricing.legs import Legs
from creditpde.pricing.probabilities import survival_result
from creditpde.results import Survival, Valuation


def swap_legs(swap: AffineSwap, tolerance: float) -> tuple[Legs, Accuracy]:
    rows, error, accuracy = converge(lambda accuracy: swap.legs(accuracy)(swap.setting.process.initial), tolerance)
    return as_legs(swap, rows[PROTECTION], rows[ANNUITY], error), accuracy


def price_swap(job: Job) -> Valuation:
    """A swap on one name or on a basket. With a risky party it just ends at that party's default."""
    contract, swap = require(job.contract, Swap, "contract"), risk_free_swap(job)
    swaps = [swap, ended_by(swap, "seller"), ended_by(swap, "seller", "buyer")]
    distinct = {each.cover: each for each in swaps}
    tolerance = job.solver.tolerance / (1 + contract.coupon) / (len(distinct) + 1)
    legs = {cover: swap_legs(each, tolerance)[0] for cover, each in distinct.items()}
    risk_free, seller_only, risky = (legs[each.cover] for each in swaps)
    spared, error = spared_by_the_buyer(swap, contract.coupon, tolerance)
    valuation = without_closeout(job, risk_free, seller_only, risky, spared)
    error += (1 + contract.coupon) * sum(each.error for each in legs.values())
    return described(job, replace(valuation, error_estimate=contract.notional * error), swap)


def price_bond(job: Job) -> Valuation:
    parts, notional = bond_parts(job), require(job.contract, Bond, "contract").notional
    setting = parts[0][0].setting

    def value(accuracy: Accuracy) -> Array:
        return np.asarray(sum(swap.legs(accuracy).combine(rows)(setting.process.initial) for swap, rows in parts))

    values, error, _ = converge(value, job.solver.tolerance)
    return described(job, Valuation(value=notional * float(values[0]), error_estimate=notional * error), parts[0][0])


def described(job: Job, valuation: Valuation, swap: AffineSwap) -> Valuation:
    """Add the assumptions and, for one reference, the default probabilities."""
    setting = swap.setting
    valuation = replace(valuation, assumptions=valuation.assumptions + setting.assumptions)
    if len(swap.cover.references) > 1:
        return valuation
    names = [setting.index(place) for place in job.names]
    masks = np.array([*map(setting.mask, names), setting.mask(*names[:2])])
    defaulted = default_probabilities(setting, masks, np.array([swap.schedule.end]), USUAL)
    return with_probabilities(valuation, job, defaulted[:, 0])


def survival(job: Job, times: Array) -> Survival:
    setting = Setting.of(job, float(times.max()))
    masks = survival_masks(job, setting)
    defaults, error, _ = converge(lambda each: default_probabilities(setting, masks, times, each), job.solver.tolerance)
    return survival_result(times, defaults[0], error, defaults[1:])


def survival_masks(job: Job, setting: Setting) -> Mask:
    """All the names together and, if there are several, each one in the job's order."""
    each = [setting.mask(setting.index(place)) for place in job.names] if len(setting.names) > 1 else []
    return np.array([np.ones(len(setting.names), dtype=bool), *each])


def default_probabilities(setting: Setting, masks: Mask, times: Array, accuracy: Accuracy) -> Array:
    """For each mask and time, the probability that one of its names has defaulted."""
    process, count = setting.process, len(masks) * times.size
    durations, alive = np.tile(times, len(masks)), np.repeat(masks, times.size, axis=0)
    terms = process.expect(process.ones(np.ones((1, count))), durations, alive, accuracy.tolerance, discounted=False)
    return np.asarray(0.0 - np.expm1(terms.exponents @ process.initial)).reshape(len(masks), times.size)
