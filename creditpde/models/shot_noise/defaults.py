"""The laws of default times on Chebyshev nodes, discounted at the system's short rate and split by the final regime."""

from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from creditpde.arrays import Array
from creditpde.models.shot_noise.system import System
from creditpde.models.shot_noise.transform import Transform, loading
from creditpde.transforms.collocation import TimeNodes

Result = TypeVar("Result")

# More digits cost next to nothing, so the formulas always aim at least this high.
LOOSEST_TOLERANCE = 1e-6
# What the collocation's linear solves lose.
ROUNDING = 1e-12

# Each has about 1.4 times as many nodes as the one before, which squares a small error or nearly.
_NODE_COUNTS = (21, 29, 41, 59, 85, 125)
# Nodes times regimes. A dense solve for each gap makes more than this take minutes.
_MOST_UNKNOWNS = 900
# The matrices that are inverted together take at most 32 MB.
_ENTRIES_AT_ONCE = 4_000_000


class Converged(NamedTuple, Generic[Result]):
    result: Result
    error: float


class DefaultLaw(NamedTuple):
    """`survival` by regime and node; and, for each name, the `densities` of its being the first to default."""

    survival: Array
    densities: Array


class SurvivorLaw(NamedTuple):
    """A name's `survival` and default `density` at a time v + gap, as densities in the other's default time v.

    The axes are the regime, the gap and v.
    """

    survival: Array
    density: Array


def node_sets(system: System, horizon: float) -> Iterator[TimeNodes]:
    """Ever finer, as far as can be afforded. There are always two, so that they can be compared."""
    for count, size in enumerate(_NODE_COUNTS):
        if count < 2 or size * system.regimes <= _MOST_UNKNOWNS:
            yield TimeNodes(max(horizon, 1e-6), system.fastest_rate, size)


def converge(
    compute: Callable[[TimeNodes], tuple[Result, Array]], system: System, horizon: float, tolerance: float
) -> Converged[Result]:
    """`compute` gives a result and the numbers to watch. Their last change, as nodes are added, is the error."""
    watched: Array | None = None
    for nodes in node_sets(system, horizon):
        before = watched
        found, watched = compute(nodes)
        rounding = ROUNDING * max(1.0, float(np.abs(watched).max()))
        change = np.inf if before is None else float(np.abs(watched - before).max())
        # Two rough answers can agree by chance, so they must agree well inside the tolerance.
        if change <= max(min(tolerance, LOOSEST_TOLERANCE) / 10, rounding):
            break
    return Converged(found, change + rounding)


def regime_bonds(system: System, nodes: TimeNodes) -> Array:
    """E exp(−∫r) from each regime."""
    return np.asarray(Transform(system.only([]), nodes).matrix[0].sum(axis=2).T)


def survival_from_zero(system: System, horizon: float, tolerance: float) -> Converged[Callable[[Array], Array]]:
    """That of one name whose intensity starts at zero, by the regime at the start and the time."""

    def compute(nodes: TimeNodes) -> tuple[Callable[[Array], Array], Array]:
        curve = nodes.interpolant(Transform(system, nodes).matrix[0].sum(axis=2).T)
        return curve, curve(horizon * np.linspace(0, 1, 17) ** 2)

    return converge(compute, system, horizon, tolerance)


def first_default(system: System, nodes: TimeNodes) -> DefaultLaw:
    transform = Transform(system, nodes)
    densities = [transform.times_intensity(name)[0].T for name in range(system.names)]
    return DefaultLaw(transform.expectation[0].T, np.array(densities))


def after_the_other(system: System, nodes: TimeNodes, survivor: int) -> SurvivorLaw:
    """For two names. Up to v the transform weighs the survivor's intensity by the hazard that it will add over the gap.

    From v the survivor is alone, and its intensity is higher by the contagion.
    """
    alone = Transform(system.only([survivor]), nodes)
    weight, fading = loading(system.decay[survivor], nodes.times), np.exp(-system.decay[survivor] * nodes.times)
    contagion, parts = system.contagion[survivor], []
    chunks = 1 + nodes.size * (nodes.size * system.regimes) ** 2 // _ENTRIES_AT_ONCE
    for gaps in np.array_split(np.arange(nodes.size), min(chunks, nodes.size)):
        before = Transform(system, nodes, np.outer(weight[gaps], np.arange(2) == survivor))
        by_contagion = np.exp(-weight[gaps, None, None] * contagion)
        other_defaults, with_intensity = (
            by_contagion * before.times_intensity(1 - survivor),
            by_contagion * before.times_both_intensities(),
        )
        onward, shocked = alone.matrix[0, gaps], alone.derivatives[0][0, gaps]
        density = (
            fading[gaps, None, None] * (with_intensity + contagion * other_defaults) @ onward + other_defaults @ shocked
        )
        parts.append(np.array([other_defaults @ onward, density]))
    return SurvivorLaw(*np.moveaxis(np.concatenate(parts, axis=1), 3, 1))


def own_default(system: System, nodes: TimeNodes, name: int, first: DefaultLaw) -> DefaultLaw:
    """For one of two names, whether it defaults `first` or after the other."""
    survival, density = np.tensordot(after_the_other(system, nodes, name), nodes.convolution, axes=((2, 3), (1, 2)))
    return DefaultLaw(first.survival + survival, (first.densities[name] + density)[None])
