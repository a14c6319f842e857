"""Valuations in the structural model. Each takes the job and its fitted `Firms`."""

from collections.abc import Mapping
from typing import TypeAlias

from creditpde.models.structural import JumpDiffusion

# By place and in the order of `Job.names`: the references, then the seller and the buyer.
Firms: TypeAlias = Mapping[str, JumpDiffusion]
