"""Parabolic integro-differential equations in one and two dimensions, solved to a tolerance."""

from creditpde.pde.backward import roll_back
from creditpde.pde.boundaries import Degenerate, Dirichlet, Linear, Neumann
from creditpde.pde.coefficients import PerStep, Steady, Vectorized
from creditpde.pde.export import discretise
from creditpde.pde.forward import roll_forward
from creditpde.pde.forward_solution import ForwardSolution, solve_forward
from creditpde.pde.jumps.density import Density, Normal
from creditpde.pde.jumps.discrete import Discrete
from creditpde.pde.jumps.exponential import DoubleExponential, Exponential, HyperExponential
from creditpde.pde.jumps.law import JumpLaw
from creditpde.pde.mesh import Mesh
from creditpde.pde.operators.contract import Operator
from creditpde.pde.problem import Axis, Event, Jump, Problem, RegimeProblem
from creditpde.pde.refinement import Refinement, refine
from creditpde.pde.schemes import (
    SCHEMES,
    CraigSneyd,
    Douglas,
    HundsdorferVerwer,
    ModifiedCraigSneyd,
    Scheme,
    Theta,
    TrBdf2,
)
from creditpde.pde.settings import Settings
from creditpde.pde.solution import Solution, solve

__all__ = [
    "SCHEMES",
    "Axis",
    "CraigSneyd",
    "Degenerate",
    "Density",
    "Dirichlet",
    "Discrete",
    "DoubleExponential",
    "Douglas",
    "Event",
    "Exponential",
    "ForwardSolution",
    "HundsdorferVerwer",
    "HyperExponential",
    "Jump",
    "JumpLaw",
    "Linear",
    "Mesh",
    "ModifiedCraigSneyd",
    "Neumann",
    "Normal",
    "Operator",
    "PerStep",
    "Problem",
    "Refinement",
    "RegimeProblem",
    "Scheme",
    "Settings",
    "Solution",
    "Steady",
    "Theta",
    "TrBdf2",
    "Vectorized",
    "discretise",
    "refine",
    "roll_back",
    "roll_forward",
    "solve",
    "solve_forward",
]
