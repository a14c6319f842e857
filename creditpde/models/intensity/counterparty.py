"""The uncollateralised CDS on the grid.

The CVA solves (∂ₜ + L − r − Σλ) u + λ_seller (1 − R_seller) V⁺ = 0, where V is the risk-free value. It is found as the
source's sum against the forward solution, so one solve serves the CVA, the DVA and the search for the par spread.
"""

from collections.abc import Sequence

import numpy as np

from creditpde.arrays import Array
from creditpde.job import Job
from creditpde.models.intensity.generator import weighted_sum
from creditpde.models.intensity.space import Space, step_means
from creditpde.models.intensity.terms import closeout_amounts
from creditpde.pde.backward import Backward
from creditpde.pde.coefficients import open_mesh
from creditpde.pde.mesh import Mesh
from creditpde.pricing.grid import positive_part_by_step


class Exposure:
    """The reference's `legs` in the middle of each step, and the chance that each party defaults first there."""

    def __init__(self, job: Job, space: Space, mesh: Mesh, legs: Sequence[Backward]) -> None:
        self._job, system = job, space.system
        self._protection, self._annuity = ((leg.early + leg.late) / 2 for leg in legs)
        starts, ends = mesh.times[:-1], mesh.times[1:]
        money = step_means(lambda times: system.discount(times) * np.exp(-system.shifts(times)[0][:1]), starts, ends)
        self._money = money.reshape(-1, *[1] * (self._protection.ndim - 1))

        def unspared(times: Array) -> Array:
            integrals, shifts = system.shifts(times)
            return np.asarray(np.exp(-integrals[1:].sum(axis=0)) * np.vstack([np.ones(times.size), shifts[1:]]))

        alive, *shifts = step_means(unspared, starts, ends) * (ends - starts)
        everyone, reference = np.ones(len(system.loadings)), np.eye(len(system.loadings))[0]
        own = space.axes(space.weights(reference))
        others = tuple(axis for axis, state in enumerate(space.states) if state not in own)
        rates = [weighted_sum(row[space.states], *open_mesh(mesh.nodes)) for row in system.loadings[1:]]
        chances = np.zeros((len(rates), *self._protection.shape))

        def visit(index: int, masses: Array) -> None:
            """The trapezoidal rule, over the steps on either side of this time."""
            plain = masses.sum(axis=others)
            for chance, rate, shift in zip(chances, rates, shifts, strict=True):
                weighted = (masses * rate).sum(axis=others)
                for step in range(max(index - 1, 0), min(index + 1, mesh.steps)):
                    chance[step] += (shift[step] * plain + alive[step] * weighted) / 2

        self.survival = float(space.forward(space.weights(everyone), mesh, visit=visit).survival[-1])
        self._chances = dict(zip(list(job.names)[1:], chances, strict=True))

    def adjustments(self, coupon: float) -> tuple[float, float]:
        """The CVA and the DVA, per unit notional."""
        loss, gain = closeout_amounts(
            self._job, self._protection - coupon * self._annuity, positive_part_by_step, self._money
        )
        return float(np.sum(loss * self._chances.get("seller", 0))), float(np.sum(gain * self._chances.get("buyer", 0)))
