"""The linear credit risk models of Ackerer and Filipović: survival is a polynomial in factors with a linear drift."""

from creditpde.models.hypercube.blocks import Cube, OpposedPair, RealWorld
from creditpde.models.hypercube.model import Hypercube, StochasticClock
from creditpde.models.hypercube.name import HypercubeName

__all__ = ["Cube", "Hypercube", "HypercubeName", "OpposedPair", "RealWorld", "StochasticClock"]
