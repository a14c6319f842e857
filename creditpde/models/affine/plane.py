"""The process before any default, on a grid over the one or two factors that move."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.grids import Grid
from creditpde.grids.interpolation import interpolate
from creditpde.models.affine.process import RATE, Process
from creditpde.models.affine.terms import Terms
from creditpde.pde import Axis, Degenerate, Linear, Mesh, Neumann, Problem, Steady, roll_back
from creditpde.transforms.riccati import RiccatiSolution

_CELLS = 14
_MOST_CELLS = 40


def moving_factors(process: Process) -> list[int]:
    """Their places in the state. The others keep their first values until somebody defaults."""
    coupling, start = process.drift[:, process.factors] != 0, process.initial[process.factors]
    drifts = np.abs(process.drift @ process.initial) > 1e-15 * (np.abs(process.drift) @ process.initial)
    moving = drifts | ((process.diffusion + process.stable > 0) & (start > 0))
    while not np.array_equal(wider := moving | coupling[:, moving].any(axis=1), moving):
        moving = wider
    return [int(index) + 1 for index in np.flatnonzero(moving)]


def grid_obstacle(process: Process) -> str | None:
    moving = moving_factors(process)
    if len(moving) > 2:
        return f"a grid takes one or two moving factors, not {len(moving)}"
    return "a grid takes no stable jumps" if any(process.stable[place - 1] for place in moving) else None


@dataclass(frozen=True, eq=False)
class Plane:
    """The axes are the state's entries at `places`; `origin` is the state where they are zero."""

    process: Process
    places: list[int]
    origin: Array
    grids: list[Grid]
    horizon: float

    @classmethod
    def of(cls, process: Process, horizon: float) -> Self:
        if obstacle := grid_obstacle(process):
            raise InputError(f"method = 'pde' does not apply: {obstacle}")
        places = moving_factors(process) or [RATE]
        origin = process.initial.copy()
        origin[places] = 0
        grids = [_grid(*reach) for reach in _reaches(process, places, origin, horizon)]
        return cls(process, places, origin, grids, horizon)

    def problem(self, killing: Array, **data: Any) -> Problem:
        """The backward equation up to the horizon, killed at the rate ⟨`killing`, state⟩."""
        axes = [self._axis(place, grid) for place, grid in zip(self.places, self.grids, strict=True)]
        return Problem(*axes, maturity=self.horizon, killing=self.linear(killing), **data)

    def discounted_problem(self, **data: Any) -> Problem:
        """Killed by the short rate and by every default."""
        return self.problem(self.process.intensities.sum(axis=0) + np.eye(self.origin.size)[RATE], **data)

    def today(self, problem: Problem, mesh: Mesh) -> float:
        return float(self.at_start(mesh, roll_back(problem, mesh).values))

    def at_start(self, mesh: Mesh, values: Array) -> Array:
        return interpolate(mesh.nodes, values, [np.asarray(self.process.initial[place]) for place in self.places])

    def linear(self, row: Array, origin: Array | None = None) -> Steady:
        constant = row @ (self.origin if origin is None else origin)
        return Steady(lambda *state: sum((row[p] * x for p, x in zip(self.places, state, strict=True)), constant))

    def each(self, terms: Terms, state: Sequence[Array]) -> Array:
        """Every term, weighted by the first row, on an open mesh."""
        (x_part, y_part), (x_rest, y_rest) = self._separate(terms, state, self.origin)
        values = x_part[:, :, None] * y_part[:, None] + x_rest[:, :, None] * y_rest[:, None]
        return np.asarray(terms.weights[0, :, None, None] * values).reshape(len(terms), *_shape(state))

    def rows(self, terms: Terms, state: Sequence[Array], origin: Array | None = None) -> Array:
        """Every row on an open mesh. The terms separate, so each row is a matrix product."""
        pairs = self._separate(terms, state, self.origin if origin is None else origin)
        rows = []
        for weights in terms.weights:
            used = np.flatnonzero(weights)
            rows.append(sum((weights[used, None] * x[used]).T @ y[used] for x, y in pairs))
        return np.array(rows).reshape(len(rows), *_shape(state))

    def _separate(self, terms: Terms, state: Sequence[Array], origin: Array) -> list[tuple[Array, Array]]:
        """(a + bx + cy) e^(u + vx + wy) as two products of a function of x and one of y."""
        x, y = state[0].ravel(), state[1].ravel() if len(state) > 1 else np.zeros(1)
        first, second = self.places[0], self.places[-1]
        along_x = np.exp((terms.exponents @ origin)[:, None] + terms.exponents[:, [first]] * x)
        along_y = np.exp(terms.exponents[:, [second]] * y)
        x_slope = (terms.slopes @ origin)[:, None] + terms.slopes[:, [first]] * x
        return [(x_slope * along_x, along_y), (along_x, terms.slopes[:, [second]] * y * along_y)]

    def _axis(self, place: int, grid: Grid) -> Axis:
        alpha, own = self.process.diffusion[place - 1], self.places.index(place)
        diffusion, drift = Steady(lambda *state: alpha * state[own]), self.linear(self.process.drift[place - 1])
        # A factor that does not revert carries values in through the upper end, where a straight line would grow.
        upper = Linear() if self.process.drift[place - 1, place] < 0 else Neumann(truncates=True)
        return Axis(grid, diffusion=diffusion, drift=drift, lower=Degenerate(), upper=upper, advection="central")


def _shape(state: Sequence[Array]) -> tuple[int, ...]:
    return tuple(line.size for line in state)


def _reaches(process: Process, places: list[int], origin: Array, horizon: float) -> list[tuple[float, ...]]:
    """For each axis: its mean's range, its largest deviation, its tail's scale, and how fast it lowers survival."""
    drift = process.drift[np.array(places) - 1]
    beta, alpha = drift[:, places], process.diffusion[np.array(places) - 1]

    def slope(_: float, moments: Array) -> Array:
        mean, spread = moments[0], beta @ moments[1:]
        return np.vstack([drift @ origin + beta @ mean, spread + spread.T + np.diag(2 * alpha * mean)])

    start = np.vstack([process.initial[places], np.zeros_like(beta)])
    moments = RiccatiSolution(slope, start, horizon, 1e-10)(np.linspace(0, horizon, 33))
    means, variances = moments[0], np.maximum(moments[1:].diagonal().T, 0)
    tails = variances / np.maximum(means, 1e-300)
    survival = process.expect(process.ones(np.ones((1, 1))), horizon, True, 1e-6)
    columns = means.min(axis=1), means.max(axis=1), variances.max(axis=1) ** 0.5, tails.max(axis=1)
    return list(zip(*columns, -survival.exponents[0, places], strict=True))


def _grid(lowest: float, highest: float, deviation: float, tail: float, sensitivity: float) -> Grid:
    """Fine along the mean's path, with more cells where that path is long beside the noise."""
    travel = highest - lowest
    width = max(travel, min(deviation, highest), 1e-3 * highest, 1e-8)
    cells = int(np.clip(2 * travel / max(deviation, 1e-300), _CELLS, _MOST_CELLS))
    upper, middle = highest + max(5 * deviation + 9 * tail, width / 2), (lowest + highest) / 2
    if sensitivity * width <= 1:
        return Grid.stretched(0.0, upper, middle, width, cells)
    # Survival falls off long before the path ends, so the low values need cells of their own.
    cells += int(2 * np.log(sensitivity * width))
    return Grid.stretched(0.0, upper, [0.0, middle], [1 / sensitivity, width], cells)
