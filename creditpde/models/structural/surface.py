"""Today's value of a CDS at every distance to default, by a backward solve."""

from dataclasses import dataclass, replace

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.contracts.schedules import resolve_schedule
from creditpde.job import Job, require
from creditpde.models.structural import Firms
from creditpde.models.structural.closeout import Claims
from creditpde.models.structural.generator import down_overshoot, firm_problem
from creditpde.models.structural.grid_pair import PairOnMesh, RiskyPair
from creditpde.models.structural.grid_single import leg_problems
from creditpde.pde.mesh import Ladder

_LEVEL = 4


@dataclass(frozen=True, eq=False)
class ValueSurface:
    """`values` are for the whole notional, before any upfront, on one mesh: good for a picture, with no estimate."""

    reference_distance: Array
    seller_distance: Array | None
    risk_free_values: Array
    values: Array
    start: tuple[float, ...]


def value_surface(job: Job, firms: Firms, level: int = _LEVEL) -> ValueSurface:
    """For one name, or with one risky party, whose distance is then the second axis."""
    cds, start = require(job.contract, Cds, "contract"), tuple(firm.distance for firm in firms.values())
    size = cds.notional if cds.side == "buyer" else -cds.notional
    if len(firms) == 1:
        firm, schedule = firms["reference"], resolve_schedule(cds, job.market)
        unpaid = firm_problem(firm, schedule.end, schedule.stops)
        mesh = Ladder(unpaid, pde.Settings()).mesh(level)
        legs = [
            pde.roll_back(leg, mesh).values for leg in leg_problems(unpaid, firm, schedule, job.market.discount_curve)
        ]
        values = size * (legs[0] - cds.coupon * legs[1])
        return ValueSurface(mesh.nodes[0], None, values, values, start)
    risky = RiskyPair.of(job, firms)
    (trade,) = risky.positions
    mesh = Ladder(risky.pair.problem, pde.Settings()).mesh(level)
    remaining = PairOnMesh(risky, mesh).remaining_legs(trade.schedule)
    claims = remaining.claims(trade.terms, risky.pair.common is not None)
    adjustment = pde.roll_back(_adjustment_problem(risky, mesh, claims), mesh).values
    risk_free = remaining.protection[0, 0] - cds.coupon * remaining.annuity[0, 0]
    values = size * (risk_free[:, None] - trade.terms.sign * adjustment)
    return ValueSurface(mesh.nodes[0], mesh.nodes[1], size * risk_free, values, start)


def _adjustment_problem(risky: RiskyPair, mesh: pde.Mesh, claims: Claims) -> pde.Problem:
    """The loss at the party's default is the value on its barrier, and a source for the jumps past it."""
    problem, party, settled = risky.pair.problem, risky.firms[1], risky.settled
    overshoot = down_overshoot(party, mesh.nodes[1])
    passing = overshoot.tails @ overshoot.weights @ (1 - settled * party.recovery_at(-overshoot.depths))

    def on_barrier(t: Array, x: Array, y: Array) -> Array:
        steps = np.searchsorted(mesh.times, t.ravel()) - 1
        at_nearer_end = claims.unmoved[steps, mesh.index(t.ravel()) - steps]
        return np.asarray((1 - party.recovery * settled) * at_nearer_end[..., None])

    def source(start: Array, end: Array, x: Array, y: Array) -> Array:
        steps, total = mesh.index(start.ravel()), np.zeros((1, 1, 1))
        for place, claim in ((risky.pair.own_y, claims.unmoved.mean(axis=1)), (risky.pair.common, claims.jumped)):
            if place is not None:
                intensity = problem.jumps[place].intensity
                rate = intensity.function(start, end) if isinstance(intensity, pde.PerStep) else intensity
                total = total + np.asarray(rate) * claim[steps, :, None] * passing
        return total

    barrier = pde.Dirichlet(pde.Vectorized(on_barrier), beyond=0.0)
    return replace(problem, y=replace(problem.axes[1], lower=barrier), source=pde.PerStep(source))
