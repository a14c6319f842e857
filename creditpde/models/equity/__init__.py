"""Default as a share price of zero, reached by diffusion or by a jump."""

from creditpde.models.equity.sections import Equity, EquityName

__all__ = ["Equity", "EquityName"]
