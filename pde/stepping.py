"""What one time step does, backward and forward, in any number of dimensions and by any scheme."""

from typing import cast

import numpy as np

from creditpde.arrays import Array
from creditpde.pde.calls import AtOnce, Recording
from creditpde.pde.kernels import vectors
from creditpde.pde.mesh import Mesh
from creditpde.pde.operators.blocks import Block
from creditpde.pde.operators.frame import add_field
from creditpde.pde.operators.operator import Operator
from creditpde.pde.schemes import Scheme, is_built_in
from creditpde.pde.schemes.scheme import damping_of

EARLY, LATE = 0, 1
# Enough to fill the vector units, and few enough to add up afterwards in no time.
_PARTIAL_SUMS = 32


def backward_step(block: Block, mesh: Mesh, values: Array, history: Array | None) -> Recording:
    """`values` ← `values` + increment(step · (A values + source)), from the late end of a step to its early one.

    `history` is (step, early or late, node).
    """
    frame = block.terms[0].frame
    run, residual, edges = Recording(mesh.damped[block.span], frame.threads), frame.array("residual"), block.edge_values
    edge_changes = edges[:, EARLY : EARLY + 1] - edges[:, LATE : LATE + 1]
    operator = block.operator(run, still_barriers=not edge_changes.any())

    def prescribe(target: Array, given: Array, end: int) -> None:
        if frame.fixed.size:
            run.call(vectors.put, given, end, target.reshape(-1), frame.fixed, 1.0)

    def keep(end: int) -> None:
        if history is not None:
            run.share(vectors.record, values.size, history, end, values.reshape(-1))

    prescribe(values, edges, LATE)
    keep(LATE)
    operator.add_terms(residual, values, block.sizes, block.sizes, keep=0.0)
    for own, source in zip(frame.by_regime(residual), block.sources, strict=True):
        if source is not None:
            add_field(run, own, source, None, block.sizes)
    prescribe(residual, edge_changes, 0)
    _increment(run, operator, block, mesh, residual)
    operator.add(values, residual)
    keep(EARLY)
    return run


def forward_step(
    block: Block, mesh: Mesh, mass: Array, means: Array | None, edge_masses: Array, survival: Array
) -> Recording:
    """The transpose, in which the increment of the mass is its mean over the step.

    `means` gets that, round and round. `edge_masses` gets its barrier entries and then those of the new mass, and both
    are cleared there. `survival` gets the mass that is left.
    """
    frame = block.terms[0].frame
    run, mean = Recording(mesh.damped[block.span], frame.threads), frame.array("residual")
    operator = block.operator(run)
    operator.add(mean, mass, keep=0.0)
    _increment(run, operator, block, mesh, mean)
    run.call(vectors.take, edge_masses, EARLY, mean.reshape(-1), frame.fixed, 0.0)
    if means is not None:
        run.share(vectors.record, mean.size, means.reshape(len(means), 1, -1), 0, mean.reshape(-1))
    operator.add_terms(mass, mean, block.sizes, block.sizes, keep=1.0)
    run.call(vectors.take, edge_masses, LATE, mass.reshape(-1), frame.fixed, 0.0)
    run.call(vectors.total, survival, mass.reshape(-1), np.empty(_PARTIAL_SUMS))
    return run


def _increment(run: Recording, operator: Operator, block: Block, mesh: Mesh, residual: Array) -> None:
    """`residual` ← the scheme's increment of it."""

    def by(scheme: Scheme) -> None:
        if not is_built_in(scheme):
            run.call(_own_increment, scheme, block, residual, run.threads)
            return
        # A built-in scheme only passes multiples of the step to the operator, so it can be given all of them at once.
        change = scheme.increment(operator, residual, cast(float, block.sizes))
        if change is not residual:
            operator.add(residual, change, keep=0.0)

    run.only_if(False, lambda: by(mesh.scheme))
    run.only_if(True, lambda: by(damping_of(mesh.scheme) or mesh.scheme))


def _own_increment(step: int, scheme: Scheme, block: Block, residual: Array, threads: int) -> None:
    residual[...] = scheme.increment(block.operator(AtOnce(step, threads)), residual, float(block.sizes[step]))
