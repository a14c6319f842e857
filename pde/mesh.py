"""The nodes and steps of one solve, and the ladder of ever finer meshes that error control climbs."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, prod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from creditpde.arrays import Array, IndexArray
from creditpde.errors import InputError
from creditpde.grids.grid import extend
from creditpde.grids.time_grid import TimeGrid
from creditpde.pde.operators.blocks import Discretisation
from creditpde.pde.problem import AnyProblem, Axis, breaks_of, regimes_of
from creditpde.pde.schemes import Scheme, choose_scheme
from creditpde.pde.schemes.scheme import damping_of
from creditpde.pde.settings import Settings

_DAMPED_STEPS = 2
_DOUBLES_A_NODE = 40
_MOST_STEPS = 10**7
_MARGIN = 0.25


@dataclass(frozen=True, eq=False)
class Mesh:
    """Step k runs from `times[k]` to `times[k + 1]`. The `damped` ones are taken by the scheme's damping."""

    nodes: tuple[Array, ...]
    times: Array
    damped: NDArray[np.bool_]
    scheme: Scheme
    space_order: int

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(line.size for line in self.nodes)

    @property
    def steps(self) -> int:
        return self.times.size - 1

    @property
    def work(self) -> int:
        return prod(self.shape) * self.steps

    @cached_property
    def schemes(self) -> list[Scheme]:
        damping = damping_of(self.scheme) or self.scheme
        return [damping if damped else self.scheme for damped in self.damped.tolist()]

    def index(self, times: ArrayLike) -> IndexArray:
        """The place in `times` of the nearest to each of these."""
        return np.asarray(np.searchsorted((self.times[1:] + self.times[:-1]) / 2, times))

    def along(self, axis: int) -> "Mesh":
        """The same steps on one axis, for a 1D problem whose values feed a 2D one."""
        scheme = choose_scheme(None, 1) if damping_of(self.scheme) else choose_scheme("tr-bdf2", 1)
        return replace(self, nodes=(self.nodes[axis],), scheme=scheme)

    def until(self, time: float) -> "Mesh":
        """The steps before `time`, which must be one of the stops."""
        last = int(self.index(time))
        return replace(self, times=self.times[: last + 1], damped=self.damped[:last])


class Ladder:
    """A problem's meshes. Level m has m times the cells of level 1, and steps to match the orders.

    Each `margin` moves the truncating ends out by a quarter of the cells.
    """

    def __init__(self, problem: AnyProblem, settings: Settings, stops: ArrayLike = ()) -> None:
        regimes = regimes_of(problem)
        self._problem, self._first, self._settings = problem, regimes[0], settings
        self.scheme = choose_scheme(settings.scheme, len(self._first.axes))
        events = [event for regime in regimes for event in regime.events]
        every_break = np.append(stops, breaks_of(problem))
        if not np.isfinite(every_break).all():
            raise InputError("stops should be finite times")
        self._clock = TimeGrid(self._first.maturity, every_break, settings.graded, self._first.pace)
        self._rough_times = [event.time for event in events if event.damp or event.update is not None]
        self._copies = len(regimes)

    @property
    def truncated(self) -> bool:
        return any(end.truncates for axis in self._first.axes for end in axis.ends)

    def fixed(self) -> Mesh:
        """The mesh that the settings prescribe. Without `nodes`, each grid keeps its own."""
        if self._settings.level is not None:
            return self.mesh(self._settings.level)
        axes, given = self._first.axes, self._settings.nodes
        counts = [axis.grid.cells + 1 for axis in axes] if given is None else np.atleast_1d(given).tolist()
        if len(counts) not in (1, len(axes)):
            raise InputError(f"nodes = {given!r}: this problem has {len(axes)} axes, so give that many counts")
        counts = counts * (len(axes) // len(counts))
        if not self.fits(counts):
            raise InputError(f"nodes = {counts} is too large: {self._most_nodes:,} in all is what fits in memory here")
        nodes = [axis.grid.nodes(count - 1) for axis, count in zip(axes, counts, strict=True)]
        return self._mesh(nodes, self._stable_counts(nodes, self._settings.steps or 1))

    def mesh(self, level: int, margin: int = 0, time_level: int | None = None) -> Mesh:
        counts = self._base_counts * (time_level or self.time_level(level))
        if not self.fits([axis.grid.cells * level for axis in self._first.axes]) or counts.sum() > _MOST_STEPS:
            raise InputError(f"level {level} of these grids does not fit in memory; give fewer cells, or fix the nodes")
        return self._mesh([_axis_nodes(axis, level, margin) for axis in self._first.axes], counts)

    def affordable(self, level: int, margin: int) -> bool:
        shape = [_axis_nodes(axis, 1, margin).size * level for axis in self._first.axes]
        steps = int(self._base_counts.sum()) * self.time_level(level)
        return self.fits(shape) and steps <= _MOST_STEPS and prod(shape) * steps <= self._settings.work_limit

    def fits(self, shape: Sequence[int]) -> bool:
        return prod(shape) <= self._most_nodes

    @cached_property
    def _most_nodes(self) -> int:
        return memory_budget() // (8 * _DOUBLES_A_NODE * self._copies)

    def time_level(self, level: int) -> int:
        """The multiple of the coarsest steps whose error matches that of this level's cells."""
        return int(level ** ceil(self._settings.space_order / self.scheme.order))

    @cached_property
    def _base_counts(self) -> IndexArray:
        return self._stable_counts([axis.grid.nodes() for axis in self._first.axes], self._first.steps)

    def _stable_counts(self, nodes: Sequence[Array], steps: int) -> IndexArray:
        """The steps for each span between stops, raised wherever jumps, switches or a dominant drift need more."""
        probes = self._clock.counts(32)
        times, setup = self._clock.times(probes), Discretisation(self._problem, nodes, 2)
        switching = 0.0 if setup.generator is None else -setup.generator.diagonal().min()
        chunks = np.array_split(np.arange(times.size - 1), min(times.size - 1, 1 + prod(setup.frame.shape) // 10**4))
        # The default schemes stay monotone while a front crosses two cells a step. The others are held to one.
        cells = 2 if self.scheme == choose_scheme(None, len(nodes)) else 1
        rates = np.concatenate(
            [np.max([s.fastest_rate(times[k], times[k + 1], cells) for s in setup.spaces], axis=0) for k in chunks]
        )
        load = np.zeros(probes.size)
        np.maximum.at(load, np.searchsorted(self._clock.stops, times[1:]) - 1, (rates + switching) * np.diff(times))
        counts = np.maximum(self._clock.counts(steps), np.ceil(load * probes))
        if counts.sum() > _MOST_STEPS:
            raise InputError(f"steps: these rates need {counts.sum():.3g} time steps, and {_MOST_STEPS:,} is the limit")
        return np.asarray(counts, dtype=np.intp)

    def _mesh(self, nodes: Sequence[Array], counts: IndexArray) -> Mesh:
        times = self._clock.times(counts)
        mesh = Mesh(tuple(nodes), times, np.zeros(times.size - 1, bool), self.scheme, self._settings.space_order)
        if damping_of(self.scheme) is None:
            return mesh
        # The start is damped too, for the point mass of a forward solve, and so that both solves share their steps.
        damped = mesh.damped.copy()
        damped[:_DAMPED_STEPS] = True
        for last in [mesh.steps, *mesh.index(self._rough_times)]:
            damped[max(last - _DAMPED_STEPS, 0) : last] = True
        halved = np.flatnonzero(damped)
        times = np.insert(times, halved + 1, (times[halved] + times[halved + 1]) / 2)
        return replace(mesh, times=times, damped=np.insert(damped, halved, True))


def memory_budget() -> int:
    """Half of the machine's memory in bytes, or 4 GiB where the system does not say."""
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2
    except (AttributeError, ValueError):
        return 2**32


def _axis_nodes(axis: Axis, level: int, margin: int) -> Array:
    extra = ceil(_MARGIN * axis.grid.cells) * margin * level
    return extend(axis.grid.nodes(axis.grid.cells * level), extra * axis.lower.truncates, extra * axis.upper.truncates)
