"""Jumps with any density.

The density is integrated against the cubic through the four nodes about each cell, which is fourth order. Where that
matrix would be large, the cubics are projected onto linear pieces on a uniform lattice, where the integral is a
convolution, and the result is interpolated back. For a smooth density that is fourth order too, on any grid.
"""

from collections.abc import Sequence
from functools import cached_property
from math import ceil, pi, sqrt
from typing import TYPE_CHECKING

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.errors import InputError
from creditpde.grids.interpolation import interpolation_matrix, nearest_nodes
from creditpde.grids.quadrature import gauss_rule
from creditpde.pde.coefficients import Function, call
from creditpde.pde.jumps.law import JumpLaw, Overshoot, checked_support, distances_to_end, overshoot_by_polynomial
from creditpde.pde.jumps.maps import Chain, Convolution, LineMap, Matrix, Sum

if TYPE_CHECKING:
    from scipy.sparse import coo_array

# Up to here, in all or in each row, one product with the matrix beats the FFTs.
_MOST_ENTRIES = 500**2
_WIDEST_BAND = 100
# Linear pieces on this many cells follow a smooth density to about 1e-8.
_LATTICE_CELLS_IN_SUPPORT = 512
# The fewest panels of quadrature. A normal law then has panels of 4/3 deviations, exact to rounding.
_PANELS = 12
# Of the polynomial that stands for the values past a barrier, over the whole support.
OVERSHOOT_DEGREE = 31
# In deviations. The mass beyond is 1e-15.
_NORMAL_REACH = 8.0
# A panel is halved until eight points find its mass to within this, and at most so often: to near rounding in size.
_PANEL_ERROR, _MOST_HALVINGS = 1e-11, 44
# If that misses some of the mass, a peak lies between the points. These finer starts find one 1e-7 of the support wide.
_FIRST_CUTS = (1, 2**4, 2**8, 2**12, 2**15)
# The mass may be this far from one, as a density given to seven digits is. It is then scaled to one.
_MASS_ERROR = 1e-6
# The relative error of the trapezoidal rule over the factor that two normal sizes share, as its logarithm.
_LOG_MIXTURE_ERROR = -20.0


class Density(JumpLaw):
    """Jumps with any density. Its peaks and steps are found by themselves.

    Args:
        density: `density(size)`, integrating to one.
        support: The least and the greatest size, both finite.
        kinks: Sizes at which the density is known to be rough.
    """

    def __init__(self, density: Function, support: tuple[float, float], kinks: Sequence[float] = ()) -> None:
        self.density, self.support, self._mass = density, checked_support(support), 1.0
        given = np.union1d(np.linspace(*self.support, _PANELS + 1), np.clip(kinks, *self.support))
        for cuts in _FIRST_CUTS:
            fine = self._halved(np.interp(np.arange((given.size - 1) * cuts + 1) / cuts, np.arange(given.size), given))
            masses = self._masses(fine, 8)[1]
            if masses.min() < 0 or masses.sum() > 1 - _MASS_ERROR:
                break
        if masses.min() < 0 or abs(masses.sum() - 1) > _MASS_ERROR:
            raise InputError(
                f"density should be non-negative and integrate to 1 over its support, not {masses.sum():.8g}; "
                "if it has a very narrow peak, list a point on each side of it in `kinks`"
            )
        self._edges = self._merged(given, fine, np.append(0, np.cumsum(masses.sum(axis=1))))
        self._mass = float(self._masses(self._edges, 12)[1].sum())
        self.support = float(self._edges[0]), float(self._edges[-1])

    @property
    def key(self) -> tuple[bytes, ...]:
        return self._key

    @cached_property
    def _key(self) -> tuple[bytes, ...]:
        return tuple(array.tobytes() for array in self._masses(self._edges, 12))

    def inside(self, nodes: Array, order: int) -> LineMap:
        entries = np.diff(np.searchsorted(nodes, nodes[:, None] + self.support)).sum()
        return self.by_matrix(nodes) if entries <= max(_MOST_ENTRIES, _WIDEST_BAND * nodes.size) else self.by_fft(nodes)

    def by_matrix(self, nodes: Array) -> Matrix:
        from scipy.sparse import diags_array

        rows, cells, edges = landing_pieces(nodes, self._edges, np.arange(nodes.size))
        matrix = against_cubics(
            nodes, rows, cells, *(each[:, 0] for each in self._masses(edges - nodes[rows, None], 6))
        )
        whole = matrix.tocsr() + diags_array(self._staying(nodes) - matrix.sum(axis=1))
        return Matrix(whole.toarray() if 4 * whole.nnz > nodes.size**2 else whole)

    def by_fft(self, nodes: Array) -> LineMap:
        from scipy.sparse import diags_array

        resolving = _LATTICE_CELLS_IN_SUPPORT * np.ptp(nodes) / np.ptp(self.support)
        lattice = np.linspace(nodes[0], nodes[-1], int(np.clip(resolving, 2 * nodes.size, 16 * nodes.size)))
        pieces = zip(_projections(nodes, lattice), self._convolutions(lattice), strict=True)
        chain = Chain([Sum([Chain(piece) for piece in pieces]), Matrix(interpolation_matrix(lattice, nodes))])
        lost = self._staying(nodes) - chain.apply(np.ones((nodes.size, 1)), 0)[:, 0]
        return Sum([chain, Matrix(diags_array(lost).tocsr())])

    def quantiles(self, levels: Array) -> Array:
        """The density is taken as level within each of a few thousand cells."""
        edges = np.union1d(np.linspace(*self.support, 2**12 + 1), self._edges)
        return np.asarray(np.interp(levels, np.append(0.0, np.cumsum(self._masses(edges, 4)[1].sum(axis=1))), edges))

    def overshoot(self, nodes: Array, end: int) -> Overshoot | None:
        deepest = self.support[1] if end else -self.support[0]
        return overshoot_by_polynomial(*self._past_end(nodes, end), deepest, OVERSHOOT_DEGREE) if deepest > 0 else None

    def _halved(self, edges: Array) -> Array:
        """The edges, with panels halved until the quadrature has settled on each."""
        found, panels = [edges], np.column_stack([edges[:-1], edges[1:]])
        for _ in range(_MOST_HALVINGS):
            halves = np.column_stack([panels[:, 0], panels.mean(axis=1), panels[:, 1]])
            coarse, fine = (self._masses(each, 8)[1].sum(axis=(1, 2)) for each in (panels, halves))
            halves = halves[np.abs(fine - coarse) > _PANEL_ERROR]
            if not halves.size or len(halves) > _PANELS * _FIRST_CUTS[-1]:
                break
            found.append(halves[:, 1])
            panels = np.concatenate([halves[:, :2], halves[:, 1:]])
        return np.unique(np.concatenate(found))

    def _merged(self, given: Array, fine: Array, mass_below: Array) -> Array:
        """The fewest of the `fine` edges that find the same masses, without those of any empty tails."""
        kept = np.searchsorted(fine, given)
        while True:
            wrong = np.abs(self._masses(fine[kept], 8)[1].sum(axis=1) - np.diff(mass_below[kept])) > _PANEL_ERROR
            middles = (kept[:-1] + kept[1:])[wrong & (np.diff(kept) > 1)] // 2
            if not middles.size:
                break
            kept = np.union1d(kept, middles)
        holding = np.flatnonzero(self._masses(fine[kept], 8)[1].sum(axis=1) > np.finfo(float).eps ** 2)
        return np.asarray(fine[kept[holding[0] : holding[-1] + 2]])

    def _staying(self, nodes: Array) -> Array:
        """The chance of landing within the nodes. What a quadrature misses of it stays in place, to conserve mass."""
        return np.asarray(1 - sum(self._past_end(nodes, end)[1].sum(axis=1) for end in (0, 1)))

    def _past_end(self, nodes: Array, end: int) -> tuple[Array, Array]:
        """A quadrature of the jumps that pass an end, with a row of depths and a row of masses for each node."""
        outward, distances = (1 if end else -1), distances_to_end(nodes, end)[:, None]
        sizes, masses = self._masses(outward * np.maximum(outward * self._edges, distances), 12)
        return outward * sizes.reshape(nodes.size, -1) - distances, masses.reshape(nodes.size, -1)

    def _masses(self, edges: Array, count: int) -> tuple[Array, Array]:
        sizes, weights = gauss_rule(edges, count)
        within = np.clip(sizes.ravel(), *self.support)
        density = np.broadcast_to(call(self.density, "density", [within], within.shape), within.shape)
        return sizes, weights * density.reshape(sizes.shape) / self._mass

    def _convolutions(self, lattice: Array) -> list[Convolution]:
        """What each lattice node gets from the mean, and from the slope, of each lattice cell."""
        cells, spacing = lattice.size - 1, lattice[1] - lattice[0]
        shifts = spacing * np.arange(-cells, cells + 1)
        sizes, masses = self._masses(np.unique(np.clip(np.append(shifts, self._edges), *self.support)), 8)
        cell, place = _locate(sizes.ravel(), shifts)
        masses = masses.ravel() * (np.abs(place) <= 1)
        return [Convolution(np.bincount(cell, masses * place**k, 2 * cells)[::-1].astype(float), cells) for k in (0, 1)]


class Normal(Density):
    """Normal jumps, as in Merton's model.

    Args:
        mean: Of a jump, in the unit of the axis.
        deviation: Its standard deviation, above 0.
    """

    def __init__(self, mean: float, deviation: float) -> None:
        if not (np.isfinite(mean) and 0 < deviation < np.inf):
            raise InputError(f"mean = {mean!r} should be finite, and deviation = {deviation!r} should be positive")
        super().__init__(
            lambda size: np.exp(-(((size - mean) / deviation) ** 2) / 2) / (deviation * np.sqrt(2 * np.pi)),
            (mean - _NORMAL_REACH * deviation, mean + _NORMAL_REACH * deviation),
        )
        self.mean, self.deviation = mean, deviation


def independent_parts(first: Normal, second: Normal, correlation: float) -> list[tuple[float, Normal, Normal]]:
    """Two correlated normal sizes as a mixture of independent pairs, each with its probability.

    Given a shared factor Z, of which each has √|ρ|, they are independent. The mixture is the trapezoidal rule in Z.
    """
    shared, own = sqrt(abs(correlation)), sqrt(1 - abs(correlation))
    # Given both sizes Z has this deviation, and the rule's error is exp(−2π² deviation² / spacing²).
    spacing = own / sqrt(1 + abs(correlation)) * pi * sqrt(-2 / _LOG_MIXTURE_ERROR)
    reach = ceil(sqrt(-2 * _LOG_MIXTURE_ERROR) / spacing)
    factors = spacing * np.arange(-reach, reach + 1)
    chances = np.exp(-(factors**2) / 2) / np.exp(-(factors**2) / 2).sum()

    def given(law: Normal, factor: float) -> Normal:
        return Normal(law.mean + shared * law.deviation * factor, own * law.deviation)

    pairs = zip(chances.tolist(), factors.tolist(), strict=True)
    return [(chance, given(first, z), given(second, z if correlation > 0 else -z)) for chance, z in pairs]


def against_cubics(nodes: Array, rows: IndexArray, cells: IndexArray, sizes: Array, masses: Array) -> "coo_array":
    """From jumps of `sizes` with their `masses`, each row of which goes from one node into one cell."""
    from scipy.sparse import coo_array

    widths, powers = np.diff(nodes), np.arange(4)
    places = (sizes + (nodes[rows] - nodes[cells])[:, None]) / widths[cells, None]
    moments = np.empty((rows.size, powers.size))
    for power in powers:
        moments[:, power], masses = masses.sum(axis=1), masses * places
    stencils = nearest_nodes(nodes, nodes[:-1] + widths / 2, 4)
    cubics = np.linalg.inv(((nodes[stencils] - nodes[:-1, None]) / widths[:, None])[..., None] ** powers)
    weights = np.einsum("pk,pkj->pj", moments, cubics[cells]).ravel()
    return coo_array((weights, (np.repeat(rows, 4), stencils[cells].ravel())), shape=(nodes.size, nodes.size))


def landing_pieces(nodes: Array, panels: Array, origins: IndexArray) -> tuple[IndexArray, IndexArray, Array]:
    """Cut where some nodes' jumps land at every node and panel. Each piece has its node, its cell and its ends."""
    landings = np.clip(nodes[origins, None] + panels, nodes[0], nodes[-1])
    starts, stops = landings[:, :-1].ravel(), landings[:, 1:].ravel()
    first = np.searchsorted(nodes, starts, "right") - 1
    counts = np.where(stops > starts, np.searchsorted(nodes, stops) - first, 0)
    owners = np.repeat(np.arange(counts.size), counts)
    cells = first[owners] + np.arange(owners.size) - (np.cumsum(counts) - counts)[owners]
    ends = np.column_stack([np.maximum(starts[owners], nodes[cells]), np.minimum(stops[owners], nodes[cells + 1])])
    return origins[owners // (panels.size - 1)], cells, ends


def _projections(nodes: Array, lattice: Array) -> list[Matrix]:
    """From values at the nodes to the two Legendre coefficients on each lattice cell."""
    from scipy.sparse import coo_array

    points, weights = (array.ravel() for array in gauss_rule(np.union1d(nodes, lattice), 3))
    cell, place = _locate(points, lattice)
    sample, shape = interpolation_matrix(nodes, points, 4), (lattice.size - 1, points.size)
    means = weights / (lattice[1] - lattice[0])
    return [
        Matrix(coo_array((entries, (cell, np.arange(points.size))), shape=shape).tocsr() @ sample)
        for entries in (means, 3 * place * means)
    ]


def _locate(points: Array, lattice: Array) -> tuple[IndexArray, Array]:
    """Each point's cell, and its place there from −1 to 1."""
    scaled = (points - lattice[0]) * (lattice.size - 1) / (lattice[-1] - lattice[0])
    cell = np.clip(np.floor(scaled), 0, lattice.size - 2).astype(np.intp)
    return cell, 2 * (scaled - cell) - 1
