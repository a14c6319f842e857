"""From the risk-free legs and the cost of a counterparty's default to a valuation, under any model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.job import Job, require
from creditpde.pricing.legs import Legs
from creditpde.results import Valuation

PositivePart: TypeAlias = Callable[[Array], Array]

_MOST_ROUNDS = 60
_COUPON_TOLERANCE = 1e-11


def party_loss(
    cds: Cds, recovery: ArrayLike, owed: Array, positive: PositivePart | None = None, money: ArrayLike = 1.0
) -> Array:
    """What the other side loses, per unit notional, when a party defaults owing the risk-free value `owed`.

    A grid gives its own `positive` part. `money` is what one unit paid at the default is worth in `owed`.
    """
    if cds.closeout == "none":
        return owed
    positive = positive or partial(np.maximum, 0.0)
    exposed = positive(owed)
    if cds.collateral_threshold is not None:
        exposed = exposed - positive(owed - np.asarray(money) * cds.collateral_threshold / cds.notional)
    return np.asarray((1 - np.asarray(recovery)) * exposed)


def adjusted_valuation(job: Job, legs: Legs, cva: float, dva: float, par_spread_bp: float | None) -> Valuation:
    """From the risk-free legs and the adjustments per unit notional, each for its party's being the first to default.

    A par spread that was carried through arrays is NaN where there is none.
    """
    cds = require(job.contract, Cds, "contract")
    if cds.closeout == "risk-free":
        cva, dva = max(cva, 0.0), max(dva, 0.0)
    risk_free = legs.valuation(cds)
    return replace(
        risk_free,
        value=risk_free.value + cds.notional * (dva - cva),
        cva=cds.notional * cva,
        dva=None if job.buyer is None else cds.notional * dva,
        par_spread_bp=None if par_spread_bp is None or np.isnan(par_spread_bp) else par_spread_bp,
    )


def one_party_valuation(job: Job, legs: Legs, cost: float, par_spread_bp: float | None) -> Valuation:
    """`cost` is what the job's one risky party, the seller or the buyer, takes from the buyer's value."""
    cva, dva = (0.0, -cost) if job.seller is None else (cost, 0.0)
    return adjusted_valuation(job, legs, cva, dva, par_spread_bp)


def with_probabilities(valuation: Valuation, job: Job, defaulted: ArrayLike) -> Valuation:
    """`defaulted` has each of `Job.names`' chance of a default by maturity, then that of either of the first two.

    So the joint default is of the reference and the seller, or the buyer if only the buyer is risky.
    """
    *each, either = np.clip(np.asarray(defaulted), 0, 1).tolist()
    by_place = dict(zip(job.names, each, strict=True))
    return replace(
        valuation,
        reference_default_probability=each[0],
        seller_default_probability=by_place.get("seller"),
        buyer_default_probability=by_place.get("buyer"),
        joint_default_probability=min(max(sum(each[:2]) - either, 0.0), *each[:2]) if len(each) > 1 else None,
    )


def risky_par_spread_bp(legs: Legs, adjustment: Callable[[float], float], tolerance: float = 0.0) -> float | None:
    """The coupon at which the clean value less `adjustment(coupon)` is zero, or None if there is none.

    That value is nearly linear in the coupon, so secant steps from the risk-free spread take a handful of calls.
    An adjustment that is only good to some `tolerance` is not searched beyond it.
    """
    coupon, slope = legs.par_spread_bp / 1e4, legs.rebate - legs.annuity
    clean = -adjustment(coupon)
    for _ in range(_MOST_ROUNDS):
        move = -clean / slope
        if abs(clean) <= tolerance or abs(move) <= _COUPON_TOLERANCE * max(abs(coupon), 1.0):
            return 1e4 * (coupon + move)
        coupon, before = coupon + move, clean
        clean = legs.value(coupon) + coupon * legs.rebate - adjustment(coupon)
        slope = (clean - before) / move
        if slope == 0:
            break
    return None
