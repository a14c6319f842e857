"""The steps of a forward solve: by any scheme, or in one kernel where the default scheme meets a small fast problem."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.pde.kernels.forward import craig_sneyd_steps
from creditpde.pde.mesh import Mesh
from creditpde.pde.operators.blocks import Block, Discretisation
from creditpde.pde.operators.plane import plane_terms
from creditpde.pde.schemes import ModifiedCraigSneyd

# Takes the block's steps from the given one on, one for each entry of the array, which gets their mean masses.
Stepper = Callable[[int, Array], None]


@dataclass(frozen=True, eq=False)
class Run:
    """A block, the mass that it advances, and what each of its steps fills in.

    `edge_masses` gets the barrier entries of the mean mass, then of the new mass. Both are then cleared there.
    """

    setup: Discretisation
    block: Block
    mesh: Mesh
    mass: Array
    edge_masses: Array
    survival: Array

    @property
    def damped(self) -> np.ndarray:
        return self.mesh.damped[self.block.first : self.block.first + self.block.sizes.size]


def forward_stepper(run: Run) -> Stepper:
    return _plane_steps(run) or _scheme_steps(run)


def _scheme_steps(run: Run) -> Stepper:
    fixed, mass, sizes = run.setup.frame.fixed, run.mass, run.block.sizes.tolist()

    def take_steps(first: int, means: Array) -> None:
        for step, mean in enumerate(means, first):
            operator, size = run.block.operator(step), sizes[step]
            np.copyto(mean, mass)
            # The transposed increment is the mean mass on each node over the step.
            increment = run.mesh.schemes[run.block.first + step].increment(operator, mean, size)
            if increment is not mean:
                np.copyto(mean, increment)
            run.edge_masses[step, 0] = mean.take(fixed)
            mean.put(fixed, 0.0)
            operator.add_terms(mass, mean, size, size, 1.0)
            run.edge_masses[step, 1] = mass.take(fixed)
            mass.put(fixed, 0.0)
            run.survival[step] = mass.sum()

    return take_steps


def _plane_steps(run: Run) -> Stepper | None:
    scheme, terms = run.mesh.scheme, run.block.generators[0].terms
    if type(scheme) is not ModifiedCraigSneyd or run.setup.generator is not None:
        return None
    fast = plane_terms(terms)
    if fast is None or fast.threads > 1 or (terms.jumps and fast.jumps is None):
        return None
    jumps = (np.empty((4, 0)), 1, np.empty((4, 0)), 1, np.zeros((1, 3)))
    if fast.jumps is not None:
        x, y = fast.jumps.x, fast.jumps.y
        jumps = (x.weights, x.direction, y.weights, y.direction, fast.jumps.intensities)
    stencil = (fast.x_bands, fast.y_bands, fast.x_cross, fast.y_cross, fast.slope)
    steps = (run.edge_masses, run.survival, run.block.sizes, scheme.theta * ~run.damped)
    barriers = (run.setup.frame.fixed, terms.edges.places)
    return lambda first, means: craig_sneyd_steps(first, run.mass, means, *steps, *barriers, stencil, jumps)
