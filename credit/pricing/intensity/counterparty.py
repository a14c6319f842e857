"""The uncollateralised CDS on the grid.

The CVA solves (∂ₜ + L − r − Σλ) u + λ_seller (1 − R_seller) V⁺ = 0, where V is the risk-free value. It is found as the
source's sum against the forward solution, so one solve serves the CVA, the DVA and the search for the par spread.
"""

from collections.abc import Sequence

import numpy as np

from creditpde.arrays import Array
from creditpde.job import Job
from creditpde.models.intensity.generator import weighted_sum
from creditpde.pde.backward import Backward
from creditpde.pde.coefficients import open_mesh
from creditpde.pde.mesh import Mesh
from creditpde.pricing.intensity.kinks import positive_part
from creditpde.pricing.intensity.space import Space, step_means
from creditpde.pricing.intensity.terms import closeout_amounts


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
        forward = space.forward(space.weights(everyone), mesh, keep=mesh.times)
        self.survival = float(forward.survival[-1])
        own = space.axes(space.weights(reference))
        others = tuple(1 + axis for axis, state in enumerate(space.states) if state not in own)
        self._chances = {}
        for place, loadings, shift in zip(list(job.names)[1:], system.loadings[1:], shifts, strict=True):
            rates = weighted_sum(loadings[space.states], *open_mesh(mesh.nodes))
            plain, weighted = forward.masses.sum(axis=others), (forward.masses * rates).sum(axis=others)
            column = self._money.shape
            self._chances[place] = (
                shift.reshape(column) * (plain[1:] + plain[:-1])
                + alive.reshape(column) * (weighted[1:] + weighted[:-1])
            ) / 2

    def adjustments(self, coupon: float) -> tuple[float, float]:
        """The CVA and the DVA, per unit notional."""
        loss, gain = closeout_amounts(self._job, self._protection - coupon * self._annuity, positive_part, self._money)
        return float(np.sum(loss * self._chances.get("seller", 0))), float(np.sum(gain * self._chances.get("buyer", 0)))
