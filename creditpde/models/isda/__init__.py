"""The ISDA standard model: hazard rates that are flat between the quoted maturities."""

from creditpde.models.isda.sections import Isda

__all__ = ["Isda"]
