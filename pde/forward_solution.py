"""A forward problem solved to a tolerance."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import TYPE_CHECKING, Unpack

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.grids.grid import cell_sizes
from creditpde.grids.interpolation import interpolate
from creditpde.pde.coefficients import open_mesh
from creditpde.pde.flux import Flux
from creditpde.pde.forward import Forward, roll_forward
from creditpde.pde.mesh import Mesh
from creditpde.pde.operators.motion import nodes_at
from creditpde.pde.points import checked_coordinates
from creditpde.pde.problem import AnyProblem, regimes_of
from creditpde.pde.refinement import Refinement, refine
from creditpde.pde.settings import Options, Settings
from creditpde.pde.solution import warn_if_missed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class ForwardSolution(Refinement):
    """`survival` at each of `times` and, by Green's formula, the backward `value` at the start.

    Those are extrapolated, and `error_estimate` covers them. The `masses` on the nodes at each of `times`, the
    densities and the `flux` are those of the finest mesh.
    """

    problem: AnyProblem = field(repr=False)
    times: Array
    survival: Array
    masses: Array = field(repr=False)
    flux: Flux = field(repr=False)

    def density(
        self, x: ArrayLike, y: ArrayLike | None = None, z: ArrayLike | None = None, *, t: float | None = None
    ) -> Array:
        """At one of `times`, by default the last."""
        found = np.flatnonzero(np.isclose(self.times, self.times[-1] if t is None else t, rtol=1e-12, atol=0))
        if not found.size:
            raise InputError(f"t = {t!r}: the density is kept at times = {self.times.tolist()}; add it to those")
        nodes = self._nodes_at(self.times[found[0]])
        points, sizes = checked_coordinates((x, y, z), nodes), reduce(np.multiply.outer, map(cell_sizes, nodes))
        return interpolate(nodes, self.masses[found[0]] / sizes, points)

    def plot(self) -> "Figure":
        """The density at each of `times`."""
        from creditpde.pde.figures import field_figure

        grids = [self._nodes_at(t) for t in self.times]
        fields = [self.density(*open_mesh(nodes), t=t) for nodes, t in zip(grids, self.times, strict=True)]
        return field_figure(self.times.tolist(), grids, fields, "density")

    def _nodes_at(self, t: float) -> Sequence[Array]:
        return nodes_at(regimes_of(self.problem)[0], self.mesh.nodes, float(t))


def solve_forward(
    problem: AnyProblem, start: ArrayLike, times: ArrayLike | None = None, regime: int = 0, **options: Unpack[Options]
) -> ForwardSolution:
    """Follow a unit mass from the point `start` at time zero. `times` defaults to the maturity."""
    maturity = regimes_of(problem)[0].maturity
    wanted = np.atleast_1d(np.asarray(maturity if times is None else times, dtype=float))
    if wanted.ndim != 1 or not wanted.size or not np.all((wanted >= 0) & (wanted <= maturity)):
        raise InputError(f"times = {times!r:.60}: they should be from 0 to the maturity, {maturity:g}")
    finest: list[Forward] = []

    def measure(mesh: Mesh) -> Array:
        finest[:] = [roll_forward(problem, mesh, start, regime, keep=wanted)]
        return np.append(finest[0].value, finest[0].survival[mesh.index(wanted)])

    refinement = refine(problem, measure, Settings(**options), stops=wanted)
    warn_if_missed(refinement)
    return ForwardSolution(
        **vars(refinement) | {"value": refinement.value[0]},
        problem=problem,
        times=wanted,
        survival=refinement.value[1:],
        masses=finest[0].masses,
        flux=finest[0].flux,
    )
