"""The laws of default times, on the nodes. Each is discounted at the system's short rate, and split by final regime.

A name's curves are an array with the axes (survival or density, regimes, nodes).
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from creditpde.arrays import Array
from creditpde.models.shot_noise.system import System
from creditpde.models.shot_noise.transform import Transform, loading
from creditpde.transforms.collocation import TimeNodes

Found = TypeVar("Found")

_NODE_COUNTS = (21, 29, 41, 59, 85, 125)
_MOST_UNKNOWNS = 900
_ENTRIES_AT_ONCE = 4_000_000
_AIM = 1e-7
_ROUNDING = 1e-12


def converge(
    compute: Callable[[TimeNodes], tuple[Found, Array]], system: System, horizon: float, tolerance: float
) -> tuple[Found, float]:
    """`compute` gives a result and the numbers to watch. Their last change, as nodes are added, is the error."""
    watched: Array | None = None
    for size in _NODE_COUNTS:
        before = watched
        found, watched = compute(TimeNodes(max(horizon, 1e-6), system.fastest_rate, size))
        rounding = _ROUNDING * max(1.0, float(np.abs(watched).max()))
        change = np.inf if before is None else float(np.abs(watched - before).max())
        affordable = 1.5 * size * system.regimes <= _MOST_UNKNOWNS
        if change <= max(min(tolerance / 10, _AIM), rounding) or not (affordable or before is None):
            break
    return found, change + rounding


def regime_bonds(system: System, nodes: TimeNodes) -> Array:
    """E exp(−∫r) from each regime."""
    return np.asarray(Transform(system.only([]), nodes).matrix[0].sum(axis=2).T)


def first_default(system: System, nodes: TimeNodes) -> tuple[Array, Array]:
    """The survival of all names, and for each name the density of its being the first to default."""
    transform = Transform(system, nodes)
    return transform.expectation[0].T, np.array([transform.times_intensity(k)[0].T for k in range(system.names)])


def after_the_other(system: System, nodes: TimeNodes, survivor: int) -> Array:
    """For two names: the survivor's curves at a time v + gap, as densities in the other's default time v.

    The axes are (survival or density, regimes, gaps, v). Up to v the transform weighs the survivor's intensity by the
    hazard that it will add over the gap; from v it is alone, and higher by the contagion.
    """
    alone = Transform(system.only([survivor]), nodes)
    weight, fading = loading(system.decay[survivor], nodes.times), np.exp(-system.decay[survivor] * nodes.times)
    contagion, parts = system.contagion[survivor], []
    chunks = 1 + nodes.size * (nodes.size * system.regimes) ** 2 // _ENTRIES_AT_ONCE
    for gaps in np.array_split(np.arange(nodes.size), min(chunks, nodes.size)):
        before = Transform(system, nodes, np.outer(weight[gaps], np.arange(2) == survivor))
        hit = np.exp(-weight[gaps, None, None] * contagion)
        falls, raised = hit * before.times_intensity(1 - survivor), hit * before.times_both_intensities()
        onward, shocked = alone.matrix[0, gaps], alone.derivatives[0][0, gaps]
        density = fading[gaps, None, None] * (raised + contagion * falls) @ onward + falls @ shocked
        parts.append(np.array([falls @ onward, density]))
    return np.moveaxis(np.concatenate(parts, axis=1), 3, 1)


def own_curves(system: System, nodes: TimeNodes, name: int) -> Array:
    """One name's curves. Contagion reaches it only in a system of two names."""
    exposed = system.names == 2 and system.contagion[name].any()
    alive, densities = first_default(system if exposed else system.only([name]), nodes)
    if not exposed:
        return np.array([alive, densities[0]])
    later = np.tensordot(after_the_other(system, nodes, name), nodes.convolution, axes=((2, 3), (1, 2)))
    return np.asarray(np.array([alive, densities[name]]) + later)


def has_own_curves(system: System) -> bool:
    return system.names <= 2 or not system.contagion.any()
