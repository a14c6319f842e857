"""The fast 1D operator: any order and any coefficients, with no jumps but second-order exponential ones."""

from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.pde.jumps.maps import Entry, Sweep, terms_of
from creditpde.pde.kernels.banded_line import add_line, solve_with_sweeps
from creditpde.pde.operators.contract import unsettled
from creditpde.pde.operators.general import GeneralOperator, Terms, at_step


@dataclass(frozen=True, eq=False)
class LineTerms:
    """`Terms` in the layout of `kernels.banded_line`, by step. The bands include what jumps take from each node."""

    bands: Array
    sweeps: Array
    directions: IndexArray
    outflow: Array


def line_terms(terms: Terms) -> LineTerms | None:
    """None if the terms do not fit the fast kernels."""
    frame, size = terms.frame, terms.frame.shape[0]
    parts = [(part, k) for k, jump in enumerate(terms.jumps) if jump.maps[0] for part in terms_of(jump.maps[0])]
    if frame.dimensions > 1 or not all(isinstance(part, Sweep | Entry) for part, _ in parts):
        return None
    free = np.ones(size)
    free[frame.fixed] = 0
    rates = np.broadcast_arrays(*(intensity[..., 0] * free for intensity in terms.intensities))
    outflow, reach = sum(rates, np.zeros((1, size))), terms.bands[0].shape[1] // 2
    bands = terms.bands[0][..., 0] - outflow[:, None] * (np.arange(2 * reach + 1) == reach)[:, None]
    swept = [(part, k) for part, k in parts if isinstance(part, Sweep)]
    sweeps = np.empty((len(outflow), len(swept), 4, size))
    for place, (sweep, k) in enumerate(swept):
        # The intensity weighs what a sweep gives out, or in a forward solve what it takes in.
        sweeps[:, place] = sweep.weights
        sweeps[:, place, [1, 3] if frame.transposed else [0, 1]] *= rates[k][:, None]
    for part, k in parts:
        if isinstance(part, Entry):
            rate = rates[k][:, part.column if frame.transposed else part.row]
            bands[:, reach + part.column - part.row, part.row] += part.weight * rate
    directions = np.array([sweep.direction for sweep, _ in swept], np.intp)
    return LineTerms(np.ascontiguousarray(bands), sweeps, directions, outflow.max(axis=1))


class LineOperator(GeneralOperator):
    def __init__(self, terms: Terms, fast: LineTerms, step: int) -> None:
        super().__init__(terms, step)
        self._whole = (at_step(fast.bands, step), at_step(fast.sweeps, step), fast.directions)
        self._outflow = float(at_step(fast.outflow, step))

    def add_terms(self, target: Array, values: Array, explicit: float, directional: float, keep: float) -> None:
        if explicit == directional:
            add_line(target.reshape(-1), values.reshape(-1), *self._whole, explicit, keep)
        else:
            super().add_terms(target, values, explicit, directional, keep)

    def solve(self, values: Array, step: float) -> Array:
        out, right = np.empty(self.frame.shape), np.ascontiguousarray(values, dtype=float).reshape(-1)
        if not solve_with_sweeps(out.reshape(-1), right, *self._whole, step, self._outflow):
            raise unsettled()
        return out
