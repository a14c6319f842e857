"""The ISDA standard model: hazard rates that are flat between the quoted maturities."""

from typing import Literal

from creditpde.models.base import Model


class Isda(Model):
    """It has no parameters: the reference's quotes and recovery fix it."""

    kind: Literal["isda"] = "isda"
