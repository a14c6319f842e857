"""Today's value of a CDS at every distance to default, by a backward solve."""

from dataclasses import replace

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.counterparty.closeout import exposures
from creditpde.counterparty.positions import SIGNS, Position
from creditpde.errors import InputError
from creditpde.methods.grid.refining import GridCalculation
from creditpde.methods.grid.solution import GridSolution
from creditpde.methods.method import Calculation
from creditpde.models.structural.dynamics import StructuralDynamics
from creditpde.pde.problem import regimes_of
from creditpde.results import ValueSurface
from creditpde.valuation.risky_cds import job_position

# Fine enough for the eye.
_LEVEL = 4


def value_surface(dynamics: StructuralDynamics, level: int = _LEVEL) -> ValueSurface:
    """For one name, or with one risky party, whose distance is then the second axis."""
    position, names = job_position(dynamics), tuple(range(len(dynamics.firms)))
    if len(names) > 2:
        raise InputError("seller and buyer are both risky: a value surface has an axis for only one of them")
    cds, schedule, start = position.cds, position.schedule, tuple(firm.distance for firm in dynamics.firms)
    calculation = Calculation(
        measure=lambda _: {}, names=names, stops=schedule.stops, tolerance=1, schedules=[schedule]
    )
    grid = GridCalculation(dynamics, calculation)
    mesh = grid.refine(lambda _: np.zeros(1), pde.Settings(level=level)).mesh
    solution, size = grid.solve(mesh), cds.notional if cds.side == "buyer" else -cds.notional
    risk_free = size * solution.reference.history(schedule).value(cds.coupon)[0, 0]
    if not position.parties:
        return ValueSurface(mesh.nodes[0], None, risk_free, risk_free, start)
    (role,) = position.parties
    adjustment = pde.roll_back(_adjustment_problem(dynamics, solution, position, role), mesh).values
    values = risk_free[:, None] - size * SIGNS[role] * adjustment
    return ValueSurface(mesh.nodes[0], mesh.nodes[1], risk_free, values, start)


def _adjustment_problem(
    dynamics: StructuralDynamics, solution: GridSolution, position: Position, role: str
) -> pde.Problem:
    """The loss at the party's default is the value on its barrier, and a source for the jumps past it."""
    mesh, problem, party = solution.mesh, regimes_of(solution.generators.main.problem)[0], dynamics.firms[1]
    exposure: dict[str, Array] = {}
    for events in solution.default_events((1,)):
        # Every node counts here, however unlikely it is from today's distances.
        even = replace(events, weights=np.ones_like(events.weights))
        sampled = solution.sampled_by_weight(even, 1, position.agreement.margin_period)
        found = exposures(sampled, position.debt(role), position.agreement, dynamics.discount)
        exposure[events.cause] = exposure.get(events.cause, 0.0) + found

    def loss(depths: Array) -> Array:
        return party.loss_at_depth(depths) if position.agreement.settles else np.ones_like(depths)

    def on_barrier(t: Array, x: Array, y: Array) -> Array:
        steps = np.searchsorted(mesh.times, t.ravel()) - 1
        at_nearer_end = exposure["creeping"][steps, mesh.index(t.ravel()) - steps]
        return np.asarray(loss(np.zeros(1)) * at_nearer_end[..., None])

    def source(start: Array, end: Array, x: Array, y: Array) -> Array:
        steps, total = mesh.index(start.ravel()), np.zeros((1, 1, 1))
        for jump in problem.jumps:
            if jump.y is not None and (past := jump.y.overshoot(mesh.nodes[1], 0)) is not None:
                rate = (
                    jump.intensity.function(start, end) if isinstance(jump.intensity, pde.PerStep) else jump.intensity
                )
                mean_exposure = exposure["own_jump" if jump.x is None else "common_jump"][steps].mean(axis=1)
                loss_on_passing = past.tails @ past.weights @ loss(past.depths)
                total = total + np.asarray(rate) * mean_exposure[..., None] * loss_on_passing
        return total

    barrier = pde.Dirichlet(pde.Vectorized(on_barrier), beyond=0.0)
    return replace(problem, y=replace(problem.axes[1], lower=barrier), source=pde.PerStep(source))
