"""Points of a problem's domain as a user gives them, refused by name if they are not in it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.grids.checks import as_numbers
from creditpde.pde.problem import AXIS_NAMES


def checked_points(points: ArrayLike, nodes: Sequence[Array], name: str) -> list[Array]:
    """The coordinates of points on the grid. With two axes or three, a point's own lie along the last axis."""
    values = as_numbers(points, name)
    if len(nodes) > 1 and values.shape[-1:] != (len(nodes),):
        kind = f"{'pair' if len(nodes) == 2 else 'triple'} ({', '.join(AXIS_NAMES[: len(nodes)])})"
        raise InputError(f"{name} = {points!r:.60}: in {len(nodes)}D a point is a {kind}")
    coordinates = [values] if len(nodes) == 1 else [values[..., axis] for axis in range(len(nodes))]
    return [_within(line, each, name, points) for line, each in zip(nodes, coordinates, strict=True)]


def checked_coordinates(given: Sequence[ArrayLike | None], nodes: Sequence[Array]) -> list[Array]:
    """From x, y and z as separate arguments that broadcast, with None for those left out."""
    coordinates = []
    for axis, (name, values) in enumerate(zip(AXIS_NAMES, given, strict=True)):
        if (values is None) != (axis >= len(nodes)):
            raise InputError(f"{name}: this problem has {len(nodes)} axes")
        if values is not None:
            coordinates.append(_within(nodes[axis], as_numbers(values, name), name, values))
    return coordinates


def checked_times(times: ArrayLike, maturity: float) -> Array:
    wanted = np.atleast_1d(as_numbers(times, "times"))
    if wanted.ndim != 1 or not wanted.size or not np.all((wanted >= 0) & (wanted <= maturity)):
        raise InputError(f"times = {times!r:.60}: they should be from 0 to the maturity, {maturity:g}")
    return wanted


def _within(line: Array, coordinate: Array, name: str, given: object) -> Array:
    rounding = 1e-12 * (line[-1] - line[0])
    if not np.all((coordinate >= line[0] - rounding) & (coordinate <= line[-1] + rounding)):
        raise InputError(f"{name} = {given!r:.60}: it should lie on the grid, from {line[0]:g} to {line[-1]:g}")
    return coordinate
