"""How the par spread of a name without quotes moves with the parameter that drives it."""

from dataclasses import replace

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.contracts.claims import Trigger, swap_claims
from creditpde.contracts.legs import Legs
from creditpde.errors import InputError
from creditpde.estimate import Estimate
from creditpde.methods.solution import Amount
from creditpde.methods.transform import by_formula
from creditpde.risk.bumps import Bump
from creditpde.risk.trade import GridTrade

# Both in bp. The noise is that of the legs' quadrature.
_SETTINGS = pde.Settings(tolerance=2e-3, work_limit=3e5)
_NOISE = 1e-8


def spread_per_unit(trade: GridTrade, bump: Bump) -> Estimate[float]:
    """In bp for one unit of the bump, on the usual contract to the trade's maturity.

    Two steps are taken, and the difference between them bounds what curvature does.
    """
    usual, names = Cds(maturity=trade.cds.maturity, coupon_bp=0.0), (list(trade.job.names).index(str(bump.name)),)

    def stepped(step: float) -> list[GridTrade]:
        return [trade.moved(replace(bump.move(k * step).without_contract(), contract=usual)) for k in range(3)]

    try:
        step, trades = bump.step, stepped(bump.step)
    except InputError:
        step, trades = -bump.step, stepped(-bump.step)
    schedule = trades[0].schedule
    claims, trigger = swap_claims(schedule), Trigger(names)

    def slopes(legs: list[list[Amount]]) -> Array:
        each = (Legs.of(usual, schedule, trades[0].dynamics.zero_curve, a.value, b.value) for a, b in legs)
        return np.asarray(np.diff([found.par_spread_bp for found in each]) / step)

    if trades[0].dynamics.has_formula(names, discounted=True):
        exact = [by_formula(each.dynamics, lambda formulas: formulas.values(claims, trigger)) for each in trades]
        (near, far), error = slopes(exact), 0.0
    else:
        alone = replace(trades[0].calculation(), names=names, schedules=())
        grids = [each.method.prepare(each.dynamics, alone) for each in trades]
        found = grids[0].refine(lambda mesh: slopes([g.solve(mesh).values(claims, trigger) for g in grids]), _SETTINGS)
        (near, far), error = found.value, found.error_estimate or 0.0
    return Estimate(float(near), float(error + abs(far - near) + _NOISE))
