"""The CVA and DVA of a risk-free close-out on the grid.

    uₜ + 𝒜u − (rate + Σₖ λₖ) u + Σₖ λₖ (1 − recovery) (± V after event k)⁺ = 0

The last sum is over the events that strike the party; V is the risk-free value, contagion included.
"""

from collections.abc import Sequence

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.job import Job, require
from creditpde.models.affine.closed_form import described, swap_legs
from creditpde.models.affine.closeout import Closeout
from creditpde.models.affine.contracts import risk_free_swap
from creditpde.models.affine.grid import GRID_SHARE
from creditpde.models.affine.plane import Plane
from creditpde.pde import Mesh, Problem, Vectorized, refine
from creditpde.pricing.counterparty import adjusted_valuation, party_loss, risky_par_spread_bp
from creditpde.pricing.grid import grid_settings, positive_part_by_step, with_grid_errors
from creditpde.results import Valuation

_SIGNS = {"seller": 1.0, "buyer": -1.0}


def price_with_closeout(job: Job) -> Valuation:
    contract, swap = require(job.contract, Cds, "contract"), risk_free_swap(job)
    risk_free, accuracy = swap_legs(swap, job.solver.tolerance / 20 / (1 + contract.coupon))
    closeout, plane = Closeout.of(swap, contract, accuracy), Plane.of(swap.setting.process, swap.schedule.end)
    problems = {party: _problem(plane, closeout, contract.coupon, [party]) for party in _SIGNS if party in job.names}
    meshes: dict[tuple[int, ...], Mesh] = {}

    def measure(mesh: Mesh) -> list[float]:
        meshes[mesh.shape] = mesh
        seller, buyer = (plane.today(problems[party], mesh) if party in problems else 0.0 for party in _SIGNS)
        return [seller + buyer, -seller, buyer]

    solved = refine(next(iter(problems.values())), measure, grid_settings(job.solver, GRID_SHARE))

    def net_loss(coupon: float) -> float:
        problem = _problem(plane, closeout, coupon, list(problems))
        weighted = zip(solved.weights, solved.levels, strict=True)
        return -sum(weight * plane.today(problem, meshes[level.nodes]) for weight, level in weighted if weight)

    _, cva, dva = solved.value.tolist()
    valuation = adjusted_valuation(job, risk_free, cva, dva, risky_par_spread_bp(risk_free, net_loss))
    others = risk_free.error * (1 + contract.coupon) + closeout.error(risk_free)
    return described(job, with_grid_errors(valuation, solved, contract.notional, others), swap)


def _problem(plane: Plane, closeout: Closeout, coupon: float, parties: Sequence[str]) -> Problem:
    """What the defaults of these parties add to the protection buyer's value."""
    exposure = _Exposure(plane, closeout, coupon, parties)
    return plane.discounted_problem(source=Vectorized(exposure), breaks=closeout.swap.edges(np.inf))


class _Exposure:
    """The source. Steps come in order, so only the latest panel's values on the grid are kept."""

    def __init__(self, plane: Plane, closeout: Closeout, coupon: float, parties: Sequence[str]) -> None:
        self._plane, self._closeout, self._coupon = plane, closeout, coupon
        self._setting = closeout.swap.setting
        hits = plane.process.hits
        self._events = [
            (party, int(event)) for party in parties for event in np.flatnonzero(hits[:, self._setting.index(party)])
        ]
        self._key: object = None
        self._tables: list[tuple[Array, Array, Array]] = []

    def __call__(self, times: Array, *state: Array) -> Array:
        times, panels = times.ravel(), self._closeout.panel(times.ravel())
        source = np.zeros((times.size, *(line.size for line in state)))
        for panel in np.unique(panels)[::-1].tolist():
            now = panels == panel
            weights = self._closeout.interpolation(panel, times[now])
            money = self._setting.discount(times[now]).reshape(-1, *[1] * len(state))
            for rate, recovery, table in self._on_grid(panel, state):
                owed = np.tensordot(weights, table, axes=1)
                source[now] += rate * party_loss(self._closeout.contract, recovery, owed, positive_part_by_step, money)
        return source

    def _on_grid(self, panel: int, state: Sequence[Array]) -> list[tuple[Array, Array, Array]]:
        key = (panel, [line.tobytes() for line in state])
        if key != self._key:
            self._key, self._tables = key, [self._after(*event, panel, state) for event in self._events]
        return self._tables

    def _after(self, party: str, event: int, panel: int, state: Sequence[Array]) -> tuple[Array, Array, Array]:
        """The event's rate, signed as the buyer gains by it; and the party's recovery and debt just after it."""
        plane, process, name = self._plane, self._plane.process, list(self._setting.names).index(party)
        after = plane.origin.copy()
        after[process.counters] = process.hits[event]
        exponent = plane.linear(self._setting.recovery_exponents[name], after).function(*state)
        recovery = self._setting.recoveries[name] * np.exp(exponent)
        rate = -_SIGNS[party] * np.asarray(plane.linear(process.intensities[event]).function(*state), dtype=float)
        table = self._closeout.table(panel, bool(process.hits[event, 0]))
        values = table.combine(np.kron(np.eye(len(table.weights) // 3), [1.0, -self._coupon, 0.0]))
        return rate, recovery, _SIGNS[party] * plane.rows(values, state, after)
