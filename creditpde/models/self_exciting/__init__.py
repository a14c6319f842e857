"""A portfolio's defaults as one point process whose intensity rises with each loss."""

from creditpde.models.self_exciting.parameters import SelfExciting
from creditpde.models.self_exciting.quotes import PortfolioQuote, SelfExcitingFit

__all__ = ["PortfolioQuote", "SelfExciting", "SelfExcitingFit"]
