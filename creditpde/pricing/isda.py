"""Legs on a survival curve with flat hazards, in closed form."""

from creditpde.market.curves import DiscountCurve, SurvivalCurve
from creditpde.market.pieces import Pieces
from creditpde.market.schedule import Schedule
from creditpde.pricing.legs import Legs

# Covers rounding, and the residual that a bootstrap may leave in a quote's value.
CURVE_ERROR = 2e-12


def curve_legs(schedule: Schedule, discount: DiscountCurve, curve: SurvivalCurve, recovery: float) -> Legs:
    """The legs of any schedule. For a standard one they are the ISDA standard model's."""
    pieces = Pieces.of(schedule, discount, curve.breaks)
    on_default, annuity = pieces.legs(curve.rate(pieces.starts + pieces.widths / 2), curve(pieces.starts))
    error = CURVE_ERROR * max(1.0, float(on_default), float(annuity) / 100)
    return Legs((1 - recovery) * float(on_default), float(annuity), schedule.rebate(discount), error)


def clean_upfront(legs: Legs, coupon: float, schedule: Schedule, discount: DiscountCurve) -> float:
    """What the buyer pays at cash settlement per unit notional, before the accrued is refunded."""
    return legs.value(coupon) / float(discount(schedule.settlement)) + coupon * schedule.accrued
