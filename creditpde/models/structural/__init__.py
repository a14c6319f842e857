"""The structural model: a firm defaults when the log of its assets over a barrier, a jump-diffusion, reaches zero."""

from collections.abc import Mapping
from typing import TypeAlias

from creditpde.models.structural.dynamics import DiscreteJumps, ExponentialJumps, JumpDiffusion
from creditpde.models.structural.sections import Firm, Structural

__all__ = ["DiscreteJumps", "ExponentialJumps", "Firm", "Firms", "JumpDiffusion", "Structural"]

# By place and in the order of `Job.names`: the references, then the seller and the buyer.
Firms: TypeAlias = Mapping[str, JumpDiffusion]
