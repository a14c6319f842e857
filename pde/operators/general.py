"""The operator of any one problem: any order, any coefficients, any jumps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from creditpde.arrays import Array
from creditpde.pde.kernels.banded import factor_banded, factor_edges, solve_banded
from creditpde.pde.kernels.banded_line import factor_line, solve_line
from creditpde.pde.operators.bands import add_product, to_sparse, transpose
from creditpde.pde.operators.contract import Frame, Operator
from creditpde.pde.operators.edges import Edges
from creditpde.pde.operators.jump_groups import JumpGroup, group_jumps
from creditpde.pde.operators.jump_terms import JumpTerm

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class CrossTerm:
    """`coefficient`, shaped (steps, x, y), times a sum of products of an x stencil and a y stencil."""

    coefficient: Array
    pairs: Sequence[tuple[Array, Array]]

    def transposed(self) -> "CrossTerm":
        # Reversed, so that the pair that looks ahead in y still comes first.
        return CrossTerm(self.coefficient, [(transpose(x, 0), transpose(y, 1)) for x, y in reversed(self.pairs)])


@dataclass(frozen=True, eq=False)
class Terms:
    """A problem's generator over a block of steps. Each array's first axis is the step, or has length one."""

    frame: Frame
    edges: Edges
    bands: Sequence[Array]
    cross: Sequence[CrossTerm]
    jumps: Sequence[JumpTerm]
    intensities: Sequence[Array]

    @cached_property
    def grouped_jumps(self) -> tuple[list[JumpGroup], list[tuple[JumpTerm, Array]]]:
        return group_jumps(self.jumps, self.intensities)


def at_step(values: Array, step: int) -> Array:
    return values[step if len(values) > 1 else 0]  # type: ignore[no-any-return]


class GeneralOperator(Operator):
    def __init__(self, terms: Terms, step: int) -> None:
        self.frame, self._terms, self._step = terms.frame, terms, step
        self._bands = [at_step(bands, step) for bands in terms.bands]
        self._solvers: dict[int | None, tuple[float, Callable[[Array], None]]] = {}

    @property
    def outflow(self) -> float:
        return float(np.max(sum(at_step(intensity, self._step) for intensity in self._terms.intensities)))

    def add_terms(self, target: Array, values: Array, explicit: float, directional: float, keep: float) -> None:
        if keep == 0:
            target.fill(0)
        elif keep != 1:
            target *= keep
        for axis, bands in enumerate(self._bands if directional else ()):
            add_product(target, bands, values, directional, axis)
        if explicit:
            for term in self._terms.cross:
                self._add_cross(target, values, term, explicit)
            self.add_nonlocal(target, values, explicit)

    def add_direction(self, target: Array, values: Array, axis: int) -> None:
        add_product(target, self._bands[axis], values, 1.0, axis)

    def add_nonlocal(self, target: Array, values: Array, weight: float = 1.0) -> None:
        groups, others = self._terms.grouped_jumps
        for group in groups:
            group.add(target, values, *(weight * at_step(group.intensities, self._step)).tolist())
        for jump, intensity in others:
            rate = weight * at_step(intensity, self._step)
            target += jump.change(rate * values) if self.frame.transposed else rate * jump.change(values)

    def solve_direction(self, axis: int, values: Array, step: float) -> Array:
        out, edges = np.array(values, dtype=float, order="C"), self._terms.edges
        self._solver(axis, step)(out)
        for side in edges.sides:
            if side.axis != axis:
                out.put(edges.index[side.span], values.take(edges.index[side.span]))
        return out

    def solve_split(self, values: Array, step: float, out: Array) -> Array:
        if out is not values:
            np.copyto(out, values)
        if not self.frame.transposed:
            self._factor_edges(out, step)
        for axis in range(self.dimensions)[:: -1 if self.frame.transposed else 1]:
            self._solver(axis, step)(out)
        if self.frame.transposed:
            self._factor_edges(out, step)
        return out

    def solve_local(self, values: Array, step: float) -> Array:
        out = np.array(values, dtype=float, order="C")
        self._solver(0 if self.dimensions == 1 else None, step)(out)
        return out

    def local_matrix(self) -> "csr_array":
        from scipy.sparse import diags_array

        shape = self.frame.shape
        parts = [to_sparse(bands, axis, shape) for axis, bands in enumerate(self._bands)]
        for term in self._terms.cross:
            scale = diags_array(np.broadcast_to(at_step(term.coefficient, self._step), shape).ravel())
            for x, y in term.pairs:
                product = to_sparse(x, 0, shape) @ to_sparse(y, 1, shape)
                parts.append(product @ scale if self.frame.transposed else scale @ product)
        return sum(parts[1:], parts[0])

    def nonlocal_matrix(self) -> "csr_array":
        from scipy.sparse import csr_array, diags_array, eye_array, kron

        shape, size = self.frame.shape, self.frame.shape[0] * self.frame.shape[1]
        total = csr_array((size, size))
        for jump, intensity in zip(self._terms.jumps, self._terms.intensities, strict=True):
            pairs = zip([*jump.maps, None], shape, strict=False)
            x, y = (csr_array(line.apply(np.eye(count), 0)) if line else eye_array(count) for line, count in pairs)
            change = kron(x, y, format="csr") - eye_array(size)
            rate = diags_array(np.broadcast_to(at_step(intensity, self._step), shape).ravel())
            total = total + (change @ rate if self.frame.transposed else rate @ change)
        return total

    def _add_cross(self, target: Array, values: Array, term: CrossTerm, weight: float) -> None:
        coefficient = at_step(term.coefficient, self._step)
        half, whole = self.scratch("half of the cross term"), self.scratch("cross term")
        if self.frame.transposed:
            np.multiply(coefficient, values, out=whole)
        else:
            whole.fill(0)
        inner, outer = (whole, target) if self.frame.transposed else (values, whole)
        for x, y in term.pairs:
            half.fill(0)
            add_product(half, y, inner, weight, 1)
            add_product(outer, x, half, 1.0, 0)
        if not self.frame.transposed:
            target += np.multiply(coefficient, whole, out=whole)

    def _factor_edges(self, values: Array, step: float) -> None:
        """Barrier values must be those that the other direction's solve turns back into the prescribed ones."""
        if self.dimensions == 2:
            factor_edges(values, self._bands[0], self._bands[1], step, self._terms.edges.places)

    def _solver(self, axis: int | None, step: float) -> Callable[[Array], None]:
        """The in-place solve along an axis, or with None along both at once. The last factors are kept."""
        known = self._solvers.get(axis)
        if known is None or abs(known[0] - step) > 1e-13 * step:
            known = self._solvers[axis] = step, self._unsplit(step) if axis is None else self._banded(axis, step)
        return known[1]

    def _banded(self, axis: int, step: float) -> Callable[[Array], None]:
        if self.dimensions == 1:
            line_factors = factor_line(self._bands[0][..., 0], step)
            return lambda values: solve_line(line_factors, values.reshape(-1))
        if axis == 0:
            factors = factor_banded(self._bands[0], step)
            return lambda values: solve_banded(factors, values)
        factors = factor_banded(np.ascontiguousarray(self._bands[1].transpose(0, 2, 1)), step)
        turned = self.scratch("turned").reshape(self.frame.shape[::-1])

        def solve(values: Array) -> None:
            np.copyto(turned, values.T)
            solve_banded(factors, turned)
            np.copyto(values, turned.T)

        return solve

    def _unsplit(self, step: float) -> Callable[[Array], None]:
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import splu

        local = self.to_sparse(nonlocal_terms=False)
        factors = splu((eye_array(local.shape[0]) - step * local).tocsc(), permc_spec="MMD_AT_PLUS_A")
        return lambda values: np.copyto(values, factors.solve(values.ravel()).reshape(values.shape))
