"""Random numbers that stay the same when names are added, or their parameters move."""

import hashlib
from dataclasses import dataclass
from math import ceil, log2
from typing import NamedTuple

import numpy as np

from creditpde.arrays import Array, IndexArray

# The first band of a Poisson process's heights. Most names expect about this many jumps in a trade's life.
_FIRST_BAND = 0.25


@dataclass(frozen=True)
class Stream:
    """Random numbers that depend on their `labels` alone, and so not on who else draws, or in what order."""

    labels: tuple[str | int, ...]

    def of(self, *labels: str | int) -> "Stream":
        return Stream((*self.labels, *labels))

    def generator(self) -> np.random.Generator:
        entropy = int.from_bytes(hashlib.sha256(ascii(self.labels).encode()).digest())
        return np.random.Generator(np.random.SFC64(entropy))


class PoissonPoints(NamedTuple):
    """Each point's path and height, and two uniform `marks`, which are the rows of an array."""

    paths: IndexArray
    heights: Array
    marks: Array


def band_count(top: float) -> int:
    """How many bands reach `top`. Each after the first doubles the height."""
    return 0 if top <= 0 else 1 + max(ceil(log2(top / _FIRST_BAND)), 0)


def poisson_points(stream: Stream, path_count: int, bands: int) -> PoissonPoints:
    """A Poisson process of unit rate on each path. With more bands, the same points come first."""
    random, edges = stream.generator(), np.append(0.0, _FIRST_BAND * 2.0 ** np.arange(bands))
    parts = [np.zeros((4, 0))]
    for low, width in zip(edges, np.diff(edges), strict=False):
        parts.append(random.random((4, random.poisson(width * path_count))))
        parts[-1][1] = low + width * parts[-1][1]
    uniforms = np.concatenate(parts, axis=1)
    return PoissonPoints((path_count * uniforms[0]).astype(np.intp), uniforms[1], uniforms[2:])


class Jumps(NamedTuple):
    """Each jump's path and time, a uniform that sets its size, and a `spare` one for whatever else it needs."""

    paths: IndexArray
    times: Array
    size_quantiles: Array
    spare: Array

    @classmethod
    def joined(cls, *parts: "Jumps") -> "Jumps":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def where(self, chosen: np.ndarray) -> "Jumps":
        kept = np.flatnonzero(chosen)
        return Jumps(self.paths[kept], self.times[kept], self.size_quantiles[kept], self.spare[kept])


def own_jumps(stream: Stream, expected: Array, ends: Array) -> Jumps:
    """Up to each path's end. `expected` is their mean number up to each whole time, so they move smoothly with it."""
    if not expected[-1]:
        return Jumps(np.zeros(0, np.intp), *np.zeros((3, 0)))
    points = poisson_points(stream, ends.size, band_count(float(expected[-1])))
    every = np.arange(expected.size)
    jumps = Jumps(points.paths, points.heights, *points.marks)
    jumps = jumps.where(points.heights < np.interp(ends, every, expected)[points.paths])
    return jumps._replace(times=np.minimum(np.interp(jumps.times, expected, every), ends[jumps.paths]))
