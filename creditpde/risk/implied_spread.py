"""How the par spread of a name without quotes moves with its distance."""

from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.errors import InputError
from creditpde.job import Solver
from creditpde.models.structural.grid_bumps import Trade
from creditpde.pde import refine
from creditpde.pde.mesh import Mesh
from creditpde.pricing.grid import grid_settings
from creditpde.risk.bumps import Bump
from creditpde.risk.subject import Subject

# Both in bp. The noise is that of the legs' quadrature.
_SOLVER = Solver(tolerance=2e-3, work_limit=3e5)
_NOISE = 1e-8


def spread_per_step(subject: Subject, bump: Bump) -> tuple[float, float]:
    """In bp for one unit of the bump, with its error, on the usual contract to the trade's maturity."""
    place, usual = str(bump.name), Cds(maturity=subject.cds.maturity, coupon_bp=0.0)

    def alone(moved: Subject) -> Trade:
        job = replace(moved.job, reference=moved.name(place), seller=None, buyer=None, contract=usual)
        return Trade(job, {"reference": moved.firms[place]})

    step = bump.step
    try:
        trades = [alone(bump.move(k * step)) for k in range(3)]
    except InputError:
        step = -step
        trades = [alone(bump.move(k * step)) for k in range(3)]

    def slopes(mesh: Mesh) -> Array:
        return np.asarray(np.diff([trade.legs(mesh).par_spread_bp for trade in trades]) / step)

    found = refine(trades[0].problem, slopes, grid_settings(_SOLVER))
    near, far = found.value.tolist()
    return near, (found.error_estimate or 0.0) + abs(far - near) + _NOISE
