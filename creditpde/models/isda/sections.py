"""The ISDA model's job section."""

from typing import Literal

from creditpde.sections import Model


class Isda(Model):
    """It has no parameters: the reference's quotes and recovery fix it."""

    kind: Literal["isda"] = "isda"
