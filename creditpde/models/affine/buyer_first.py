"""With two risky parties and no close-out: the seller's cost that the buyer's earlier default takes over.

Each adjustment is for its party's being the first to default, but the swap that ends at the seller's default alone
does not know whether the buyer's came before. This is the difference: for each cash flow, an integral over that time.
"""

import numpy as np

from creditpde.arrays import Array
from creditpde.grids.quadrature import gauss_rule
from creditpde.models.affine.contracts import ended_by
from creditpde.models.affine.flows import AffineSwap, joined
from creditpde.models.affine.setting import Accuracy, converge

# Every term has equations of its own, and the change between accuracies covers their error too.
_LOOSER = 1000.0


def spared_by_the_buyer(swap: AffineSwap, coupon: float, tolerance: float) -> tuple[float, float]:
    """For the risk-free `swap`, per unit notional, with its error."""
    if swap.setting.index("buyer") is None or swap.setting.index("seller") is None:
        return 0.0, 0.0

    def cost(accuracy: Accuracy) -> Array:
        free, exposed = (_after_the_buyer(each, accuracy) for each in (swap, ended_by(swap, "seller")))
        return np.asarray((free - exposed) @ [1.0, -coupon, 0.0])

    value, error, _ = converge(cost, tolerance)
    return float(value), error


def _after_the_buyer(swap: AffineSwap, accuracy: Accuracy) -> Array:
    """Today's value of the swap's three rows that fall due after a first default that is the buyer's alone."""
    process, buyer = swap.setting.process, swap.setting.mask(swap.setting.index("buyer"))
    terms, due, alive = joined(swap.pending(accuracy, np.zeros(1)))
    shares, weights = (part.ravel() for part in gauss_rule(np.linspace(0, 1, accuracy.parts + 1), accuracy.points))
    # In order of the buyer's default, so that equations which are solved together end together.
    flow, point = np.unravel_index(np.argsort(np.outer(due, shares), axis=None), (due.size, shares.size))
    struck, tolerance = due[flow] * shares[point], _LOOSER * accuracy.tolerance
    later = process.expect(terms.select(flow), due[flow] - struck, alive[flow], tolerance)
    events = np.flatnonzero((process.hits == buyer).all(axis=1))
    return later.weights @ (due[flow] * weights[point] * process.on_events(later, events, struck, True, tolerance))
