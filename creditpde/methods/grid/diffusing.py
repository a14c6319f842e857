"""One short step of a problem's drift and diffusion on many paths, of second order in the weak sense.

The noise is a quadratic in a normal variable, with the diffusion's variance and skew. Beside an end at which the
diffusion vanishes it turns into Andersen's exponential law, so Feller's condition does not matter. Heun's rule then
corrects the drift. The step is continuous in the coefficients, so paths move smoothly with a bump.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from scipy.special import log_ndtr

from creditpde import pde
from creditpde.arrays import Array
from creditpde.methods.grid.reading import TableReader
from creditpde.pde.coefficients import Coefficient

# Gives one of a problem's coefficients during the step, on some nodes, for each start time and regime.
Tabulate: TypeAlias = Callable[[Callable[[pde.Problem], Coefficient], Sequence[Array]], Array]

# Stands in for zero in a quotient that is then not used, or is clipped.
_TINY = 1e-100


class DiffusionStep:
    """`years` is each path's length of step."""

    def __init__(self, problem: pde.Problem, nodes: Sequence[Array], tabulate: Tabulate, years: Array) -> None:
        self._problem, self._nodes, self._tabulate, self._years = problem, nodes, tabulate, years
        self._drifts = [tabulate(lambda each, k=k: each.axes[k].drift, nodes) for k in range(len(nodes))]  # type: ignore[misc]

    def predicted(self, here: TableReader, normals: Sequence[Array]) -> tuple[list[Array], list[Array]]:
        """The states after the noise and the drift of the step's start, and each axis's variance over the step."""
        moved, variances = [], []
        for axis, normal in enumerate(self._correlated(here, normals)):
            shift = here(self._drifts[axis]) * self._years
            mean, diffusion = here.states[axis] + shift, self._diffusion(axis, self._nodes)
            if diffusion.shape[axis - len(self._nodes)] == 1:
                variance = 2 * here(diffusion) * self._years
                noise = np.sqrt(variance) * normal
            else:
                slopes = self._slopes(diffusion, axis)
                level, slope, bend = map(here, (diffusion, slopes, self._slopes(slopes, axis)))
                mean_level = level + (slope * shift + bend * level * self._years) / 2
                variance = 2 * np.maximum(mean_level, 0) * self._years
                noise = self._skewed_noise(axis, mean, variance, slope * self._years / 2, normal)
            moved.append(mean + noise)
            variances.append(variance)
        return moved, variances

    def corrected(self, here: TableReader, there: TableReader, predicted: Sequence[Array]) -> list[Array]:
        """With the mean of the drifts at the step's two ends."""
        return [
            state + (there(drift) - here(drift)) * self._years / 2
            for state, drift in zip(predicted, self._drifts, strict=True)
        ]

    def _diffusion(self, axis: int, nodes: Sequence[Array]) -> Array:
        return self._tabulate(lambda each: each.axes[axis].diffusion, nodes)

    def _slopes(self, table: Array, axis: int) -> Array:
        return np.asarray(np.gradient(table, self._nodes[axis], axis=axis - len(self._nodes), edge_order=2))

    def _skewed_noise(self, axis: int, mean: Array, variance: Array, milstein: Array, normal: Array) -> Array:
        """Milstein's term is `milstein` × (normal² − 1)."""
        ends, line, deviation = self._problem.axes[axis].ends, self._nodes[axis], np.sqrt(variance)
        below, above = (
            np.maximum(room, _TINY) if isinstance(end, pde.Degenerate) else np.inf
            for end, room in zip(ends, (mean - line[0], line[-1] - mean), strict=True)
        )
        room = np.minimum(below, above)
        # Andersen's ψ. His quadratic law holds up to 2, and his exponential one from 1.
        crowding = variance / room**2
        skew = milstein / np.maximum(deviation, _TINY) * 2 / (1 + np.sqrt(1 - np.minimum(crowding, 2) / 2))
        skew = np.clip(skew, -(0.5**0.5), 0.5**0.5)
        noise = deviation * (np.sqrt(np.maximum(1 - 2 * skew**2, 0)) * normal + skew * (normal**2 - 1))
        if (near := np.flatnonzero(crowding > 1)).size:
            inward, leaves = np.where(below <= above, 1.0, -1.0)[near], 2 / (crowding[near] + 1)
            from_end = np.maximum(np.log(leaves) - log_ndtr(-inward * normal[near]), 0) / leaves
            noise[near] += np.minimum(crowding[near] - 1, 1) * (inward * room[near] * (from_end - 1) - noise[near])
        return np.asarray(noise)

    def _correlated(self, here: TableReader, normals: Sequence[Array]) -> Sequence[Array]:
        """By Cholesky's factor on each path."""
        if not self._problem.crosses:
            return normals
        # Just inside the ends, where the correlation may be zero over zero.
        inside = [line + 1e-6 * (line.mean() - line) for line in self._nodes]
        deviations = [np.sqrt(2 * self._diffusion(axis, inside)) for axis in range(len(inside))]
        rows: list[list[Array]] = []
        for i in range(len(normals)):
            row: list[Array] = []
            for j, earlier in enumerate(rows):
                cross = self._tabulate(lambda each, pair=(j, i): each.crosses.get(pair, 0.0), inside)  # type: ignore[misc]
                correlation = here(cross / np.maximum(deviations[i] * deviations[j], _TINY))
                explained = sum(a * b for a, b in zip(row, earlier, strict=False))
                row.append(np.clip((correlation - explained) / np.maximum(earlier[-1], _TINY), -1, 1))
            rows.append([*row, np.sqrt(np.maximum(1 - sum(each**2 for each in row), 0))])
        return [np.asarray(sum(a * b for a, b in zip(row, normals, strict=False))) for row in rows]
