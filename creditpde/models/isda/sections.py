"""The ISDA model's job section."""

from typing import Literal

from creditpde.sections import Model


class Isda(Model):
    """The ISDA standard model. It has no parameters: the reference, a `QuotedName`, fixes its hazard rates."""

    kind: Literal["isda"] = "isda"
