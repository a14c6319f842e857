"""How a problem is to be solved."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from creditpde.errors import InputError
from creditpde.grids.grid import FEWEST_CELLS
from creditpde.pde.schemes import Scheme


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a problem is to be solved. `solve` and its like take these as keywords.

    A fixed mesh past either limit is refused, and refinement stops short of them.

    Attributes:
        tolerance: The absolute error allowed, above 0.
        scheme: A name in `SCHEMES`, or a `Scheme`. By default it is Crank–Nicolson, or on several axes modified
            Craig–Sneyd.
        space_order: Of the differences, 2 or 4.
        graded: Whether the steps are shorter toward both ends of time.
        nodes: With `steps`, fixes one mesh, solved once with no estimate: at least 8 on each axis.
        steps: The fewest time steps of a fixed mesh.
        level: In place of those two, the one mesh with so many times the cells of the coarsest, and steps to match.
        work_limit: The most nodes × steps on a mesh.
        memory_limit: The most bytes that a solve may take.
    """

    tolerance: float = 1e-6
    scheme: str | Scheme | None = None
    space_order: int = 2
    graded: bool = True
    nodes: int | Sequence[int] | None = None
    steps: int | None = None
    level: int | None = None
    work_limit: float = 1e9
    memory_limit: float = 2e9

    def __post_init__(self) -> None:
        for name in ("tolerance", "work_limit", "memory_limit"):
            if not (isinstance(value := getattr(self, name), int | float) and value > 0):
                raise InputError(f"{name} = {value!r}: it should be a positive number")
        if self.space_order not in (2, 4):
            raise InputError(f"space_order = {self.space_order!r}: it should be 2 or 4")
        if self.nodes is not None and self.steps is None:
            raise InputError("nodes fixes the mesh, so steps is needed too; a stationary problem takes steps = 1")
        if self.level is not None and self.steps is not None:
            raise InputError("give level or steps, not both")
        for name, least in (("nodes", FEWEST_CELLS + 1), ("steps", 1), ("level", 1)):
            counts = np.asarray(least if getattr(self, name) is None else getattr(self, name))
            if counts.dtype.kind not in "iu" or not counts.size or counts.min() < least:
                raise InputError(f"{name} = {getattr(self, name)!r}: whole numbers of at least {least} are allowed")

    @property
    def fixed(self) -> bool:
        return self.steps is not None or self.level is not None


class Options(TypedDict, total=False):
    """`Settings` as keyword arguments."""

    tolerance: float
    scheme: str | Scheme | None
    space_order: int
    graded: bool
    nodes: int | Sequence[int] | None
    steps: int | None
    level: int | None
    work_limit: float
    memory_limit: float
