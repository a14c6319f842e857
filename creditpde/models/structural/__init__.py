"""The structural model: a firm defaults when the log of its assets over a barrier, a jump-diffusion, reaches zero."""

from creditpde.models.structural.firm import DiscreteJumps, ExponentialJumps, JumpDiffusion
from creditpde.models.structural.sections import Firm, Structural

__all__ = ["DiscreteJumps", "ExponentialJumps", "Firm", "JumpDiffusion", "Structural"]
