"""The buyer's loss over scenarios of the seller's default.

`at_stake` has a column for each scenario: the protection leg and the annuity that remain, times the seller's loss rate.
"""

import numpy as np
from scipy.optimize import brentq

from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.pricing.legs import Legs


def lost_at_default(cds: Cds, at_stake: Array, coupon: float) -> Array:
    value = at_stake[0] - coupon * at_stake[1]
    return np.asarray(np.maximum(value, 0) if cds.closeout == "risk-free" else value)


def risky_par_spread_bp(cds: Cds, legs: Legs, at_stake: Array) -> float | None:
    """The coupon at which the clean value is zero, if there is one. `at_stake` is weighted by probability."""

    def clean(coupon: float) -> float:
        return legs.value(coupon) + coupon * legs.rebate - float(lost_at_default(cds, at_stake, coupon).sum())

    # A large upfront makes the par coupon negative.
    tries = np.copysign(10.0 ** np.arange(-2, 9), clean(0.0)).tolist()
    beyond = next((coupon for coupon in tries if clean(coupon) * coupon < 0), None)
    return None if beyond is None else 1e4 * float(brentq(clean, 0.0, beyond))
