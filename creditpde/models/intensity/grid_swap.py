"""A CDS or an n-th to default on the grid."""

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Cds, Swap
from creditpde.job import Job, require
from creditpde.models.intensity import closed_form
from creditpde.models.intensity.counterparty import Exposure
from creditpde.models.intensity.curves import survivor_sets
from creditpde.models.intensity.space import RICCATI_ERROR, Space
from creditpde.models.intensity.system import System
from creditpde.models.intensity.terms import job_legs, par_spread_bp, reported_sets
from creditpde.models.intensity.transform import closed_form_obstacle
from creditpde.pde import Mesh
from creditpde.pricing.counterparty import adjusted_valuation, with_probabilities
from creditpde.pricing.grid import with_grid_errors
from creditpde.pricing.terms import basket_order, job_schedule
from creditpde.results import Valuation

# What a mesh measures: the two values, the CVA, the DVA and the protection, which the tolerance governs; then the
# annuity, the par spread and the default probabilities.
_AMOUNTS = 5


def swap(job: Job, system: System) -> Valuation:
    terms, solves = require(job.contract, Swap, "contract"), _SwapSolves(job, system)
    space, reference = solves.space, np.eye(len(job.names))[0]
    keeps_history = solves.parties > 0 and space.axes(space.weights(reference)) == space.states
    found = space.refine(solves.measure, job.solver, slice(_AMOUNTS), solves.schedule.stops, keeps_history)
    _, _, cva, dva, protection, annuity, par, *defaulted = found.value.tolist()
    legs = job_legs(job, system, protection, annuity)
    valuation = adjusted_valuation(job, legs, cva, dva, par) if solves.parties else legs.valuation(terms)
    valuation = with_grid_errors(valuation, found, terms.notional, RICCATI_ERROR)
    return with_probabilities(valuation, job, defaulted) if defaulted else valuation


class _SwapSolves:
    """With a risky party the grid is for the adjustments: the rest comes from the Riccati solution where it can."""

    def __init__(self, job: Job, system: System) -> None:
        self._job, self._system, self.schedule = job, system, job_schedule(job)
        self.space = Space(system, self.schedule.end, system.rate_weights)
        self.parties = len(job.names) - len(job.references)
        sets, self._multiples = survivor_sets(len(job.references), basket_order(job))
        self._sets = np.pad(sets, ((0, 0), (0, self.parties)))
        self._problems = [self.space.leg_problems(self.schedule, row, 1 - system.recoveries) for row in self._sets]
        self._exact_legs = closed_form.risk_free_legs(job, system)
        self._reported = reported_sets(system)[: None if isinstance(job.contract, Cds) else 0]
        self._exact_probabilities = {
            row: float(closed_form.default_probabilities(system, members[None], self.schedule.stops[-1:])[0, 0])
            for row, members in enumerate(self._reported)
            if not closed_form_obstacle(system.model, members[None] @ system.loadings)
        }

    def measure(self, mesh: Mesh) -> Array:
        space, coupon = self.space, require(self._job.contract, Swap, "contract").coupon
        solved = [
            [space.backward(leg, space.weights(members), mesh, history=self.parties > 0) for leg in pair]
            for members, pair in zip(self._sets, self._problems, strict=True)
        ]
        protection, annuity = self._multiples @ [[value for value, _ in pair] for pair in solved]
        legs = self._exact_legs or job_legs(self._job, self._system, protection, annuity)
        cva, dva, par, known = 0.0, 0.0, 0.0, {}
        if self.parties:
            exposure = Exposure(self._job, space, mesh, [history for _, history in solved[0]])
            (cva, dva), par = exposure.adjustments(coupon), par_spread_bp(legs, exposure.adjustments)
            known[space.weights(np.ones(len(self._job.names))).tobytes()] = exposure.survival
        value, defaulted = legs.value(coupon), self._probabilities(mesh, known)
        return np.array([value, value - cva + dva, cva, dva, legs.protection, legs.annuity, par, *defaulted])

    def _probabilities(self, mesh: Mesh, known: dict[bytes, float]) -> list[float]:
        """`known` has the mass left at maturity by the forward solves made so far, by their weights."""
        spared = np.exp(-self._reported @ self._system.shifts(self.schedule.stops[-1:])[0][:, 0])
        probabilities = dict(self._exact_probabilities)
        for row, weights in enumerate(self._reported @ self._system.loadings):
            if row not in probabilities:
                if weights.tobytes() not in known:
                    known[weights.tobytes()] = float(self.space.forward(weights, mesh).survival[-1])
                probabilities[row] = 1 - spared[row] * known[weights.tobytes()]
        return [probabilities[row] for row in range(len(self._reported))]
