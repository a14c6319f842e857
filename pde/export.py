"""A problem's generator on a grid, for use outside the engine."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.pde.mesh import Ladder
from creditpde.pde.operators.blocks import Discretisation
from creditpde.pde.operators.contract import Operator
from creditpde.pde.problem import AnyProblem
from creditpde.pde.settings import Settings

_INSTANT = 1e-9


@dataclass(frozen=True, eq=False)
class SemiDiscrete:
    """uₜ + `operator` u + `source` = 0 on the flattened nodes, except the `barrier` ones, which are prescribed."""

    nodes: Sequence[Array]
    operator: Operator
    source: Array
    barrier: np.ndarray


def discretise(
    problem: AnyProblem, nodes: int | Sequence[int] | None = None, t: float = 0.0, space_order: int = 2
) -> SemiDiscrete:
    """The problem at time `t`, on this many nodes or on its grids' own."""
    mesh = Ladder(problem, Settings(nodes=nodes, steps=1, space_order=space_order)).fixed()
    setup = Discretisation(problem, mesh.nodes, space_order)
    block = next(setup.blocks(np.array([max(t - _INSTANT, 0), t + _INSTANT])))
    source = np.zeros(setup.frame.shape)
    block.add_source(source, 0)
    source.put(setup.frame.fixed, 0.0)
    return SemiDiscrete(
        setup.nodes_at(t), block.operator(0), source.ravel() / block.sizes[0], np.unique(setup.frame.fixed)
    )
