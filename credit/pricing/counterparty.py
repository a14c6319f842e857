"""From the risk-free legs and the cost of a counterparty's default to a valuation, under any model."""

from collections.abc import Callable
from dataclasses import replace

from creditpde.contracts import Cds
from creditpde.pricing.legs import Legs
from creditpde.results import Valuation

_MOST_ROUNDS = 60
_COUPON_TOLERANCE = 1e-11


def risky_valuation(cds: Cds, legs: Legs, party: str, loss: Callable[[float], float]) -> Valuation:
    """`loss(coupon)` is what the default of `party`, "seller" or "buyer", costs the other side per unit notional."""
    sign, lost, risk_free = 1 if party == "seller" else -1, loss(cds.coupon), legs.valuation(cds)
    amount = cds.notional * (max(lost, 0.0) if cds.closeout == "risk-free" else lost)
    return replace(
        risk_free,
        value=risk_free.value - sign * amount,
        cva=amount if party == "seller" else 0.0,
        dva=amount if party == "buyer" else None,
        par_spread_bp=risky_par_spread_bp(legs, lambda coupon: sign * loss(coupon)),
    )


def risky_par_spread_bp(legs: Legs, adjustment: Callable[[float], float]) -> float | None:
    """The coupon at which the clean value less `adjustment(coupon)` is zero, or None if there is none.

    That value is nearly linear in the coupon, so secant steps from the risk-free spread take a handful of calls.
    """
    coupon, slope = legs.par_spread_bp / 1e4, legs.rebate - legs.annuity
    clean = -adjustment(coupon)
    for _ in range(_MOST_ROUNDS):
        move = -clean / slope
        if abs(move) <= _COUPON_TOLERANCE * max(abs(coupon), 1.0):
            return 1e4 * (coupon + move)
        coupon, before = coupon + move, clean
        clean = legs.value(coupon) + coupon * legs.rebate - adjustment(coupon)
        slope = (clean - before) / move
        if slope == 0:
            break
    return None
