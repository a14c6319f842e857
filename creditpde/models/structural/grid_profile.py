"""A trade's exposure through time, alone and given the risky party's default, from the solves that price it."""

from dataclasses import replace
from itertools import pairwise
from math import ceil

import numpy as np

from creditpde import pde
from creditpde.arrays import Array
from creditpde.job import Solver
from creditpde.market.schedule import Schedule
from creditpde.models.structural.generator import firm_problem
from creditpde.models.structural.grid_pair import PairOnMesh, RiskyPair
from creditpde.models.structural.party_default import PartyDefault
from creditpde.pricing.grid import grid_settings

_FEWEST_PERIODS, _MOST_PERIODS = 12, 44
_LEAST_PROBABILITY = 1e-14
_MOST_WORK = 2e6


def period_edges(schedule: Schedule) -> Array:
    """From today to maturity: the coupon periods, cut up if they are few and joined if they are many."""
    spans = pairwise(np.union1d(0.0, schedule.stops))
    cuts = [np.linspace(start, end, 1 + ceil(_FEWEST_PERIODS * (end - start) / schedule.end)) for start, end in spans]
    edges = np.unique(np.concatenate(cuts))
    return np.union1d(0.0, edges[:: -ceil((edges.size - 1) / _MOST_PERIODS)])


def expected_exposure(risky: RiskyPair, edges: Array, solver: Solver) -> pde.Refinement:
    """The mean over each period, per unit notional and in today's money. It is zero once the reference has defaulted.

    This is a 1D problem, so it has its own meshes, fine enough for the narrow density of the first period.
    """
    firm, position = risky.firms[0], risky.positions[0]
    problem = firm_problem(firm, edges[-1], position.schedule.stops)

    def measure(mesh: pde.Mesh) -> Array:
        claims = PairOnMesh(risky, mesh).remaining_legs(position.schedule).claims(position.terms, False).unmoved
        masses = pde.roll_forward(problem, mesh, firm.distance, keep=mesh.times).masses
        by_step = (np.vecdot(masses[:-1], claims[:, 0]) + np.vecdot(masses[1:], claims[:, 1])) / 2
        return np.asarray(np.add.reduceat(by_step * np.diff(mesh.times), mesh.index(edges[:-1])) / np.diff(edges))

    settings = replace(
        grid_settings(solver),
        scheme=None,
        nodes=solver.nodes and solver.nodes[:1],
        work_limit=solver.work_limit if solver.steps or solver.level else min(solver.work_limit, _MOST_WORK),
    )
    return pde.refine(problem, measure, settings, stops=edges)


def default_profiles(on_mesh: PairOnMesh, edges: Array) -> Array:
    """A column for each period, per unit notional and in today's money. The mesh must have a stop at each edge.

    The rows are the mean exposure given the party's default, the probability of that default, and what it costs by
    creeping, by its own jump and by a common jump.
    """
    risky, mesh, position = on_mesh.risky, on_mesh.mesh, on_mesh.risky.positions[0]
    claims = on_mesh.remaining_legs(position.schedule).claims(position.terms, risky.pair.common is not None)
    by_step = [
        PartyDefault.of(on_mesh.flux, risky.pair).losses(claims).sum(axis=0),
        pde.roll_forward(risky.alone[1], mesh.along(1), risky.firms[1].distance).flux.total(),
        *on_mesh.costs.default.losses(claims),
    ]
    found = np.add.reduceat(by_step, mesh.index(edges[:-1]), axis=1)
    found[0] /= np.maximum(found[1], _LEAST_PROBABILITY)
    return np.asarray(found)
