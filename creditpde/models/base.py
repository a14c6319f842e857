"""What every family's `model` and name sections extend."""

from typing import Annotated

from pydantic import Field

from creditpde.spec import Number, Spec

Recovery = Annotated[Number, Field(ge=0, lt=1)]


class Model(Spec):
    """What the names share. Each family fixes `kind`."""

    kind: str


class Name(Spec):
    """A reference name, a seller or a buyer. `name` is only a label."""

    name: str | None = None
    recovery: Recovery
