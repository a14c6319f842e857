"""2D jumps that share their laws, at intensities that are the same everywhere: one pass each way serves them all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.pde.jumps.maps import Entry, LineMap, Sweep, terms_of
from creditpde.pde.kernels.sweeps import add_jumps
from creditpde.pde.operators.jump_terms import JumpTerm


@dataclass(eq=False)
class JumpGroup:
    """`intensities` has a row for each step: of x alone, of y alone, and of both."""

    x: LineMap | None
    y: LineMap | None
    intensities: Array

    def add(self, target: Array, values: Array, own_x: float, own_y: float, common: float) -> None:
        moved = values if self.y is None else np.ascontiguousarray(self.y.apply(values, 1))
        rest = terms_of(self.x) if self.x else []
        if rest and isinstance(first := rest[0], Sweep):
            add_jumps(0, values.shape[1], target, values, moved, first.weights, first.direction, own_x, own_y, common)
            rest = rest[1:]
        else:
            target += own_y * moved - (own_x + own_y + common) * values
        for part in rest:
            if isinstance(part, Entry):
                target[part.row] += part.weight * (own_x * values[part.column] + common * moved[part.column])
            else:
                target += part.apply(own_x * values + common * moved, 0)


def group_jumps(
    jumps: Sequence[JumpTerm], intensities: Sequence[Array]
) -> tuple[list[JumpGroup], list[tuple[JumpTerm, Array]]]:
    """The groups, and the jumps that fit none."""
    groups: list[JumpGroup] = []
    others = []
    for jump, intensity in zip(jumps, intensities, strict=True):
        if len(jump.maps) == 1 or intensity.shape[1:] != (1, 1):
            others.append((jump, intensity))
            continue
        x, y = jump.maps
        rates = intensity[:, 0] * np.eye(3)[0 if y is None else 1 if x is None else 2]
        group = next((group for group in groups if _agree(group.x, x) and _agree(group.y, y)), None)
        if group is None:
            groups.append(JumpGroup(x, y, rates))
        else:
            group.x, group.y, group.intensities = group.x or x, group.y or y, group.intensities + rates
    return groups, others


def _agree(one: LineMap | None, other: LineMap | None) -> bool:
    return one is None or other is None or one is other
