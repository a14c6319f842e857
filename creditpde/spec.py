"""The base of every validated input. One class serves as a job file's section and as the Python argument."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from creditpde.errors import InputError

# Strict, so that `true` and "0.4" are not taken for numbers.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Correlation = Annotated[Number, Field(gt=-1, lt=1)]
Count = Annotated[int, Field(strict=True, ge=1)]
Flag = Annotated[bool, Field(strict=True)]


def _as_list(value: object) -> object:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return value if isinstance(value, list | tuple) else [value]


# A list that may be written as one bare number.
OneOrMore = BeforeValidator(_as_list)


class Spec(BaseModel):
    """Immutable, finite, and closed to unknown keys. Validators raise ValueError; callers see `InputError`."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True, arbitrary_types_allowed=True
    )

    if not TYPE_CHECKING:

        def __init__(self, /, **values: Any) -> None:
            try:
                super().__init__(**values)
            except ValidationError as error:
                raise _refusal(type(self), type(self).__name__, error) from None

        # Without this mark pydantic would build nested sections through __init__, and lose their place.
        __init__.__pydantic_base_init__ = True

    @classmethod
    def from_section(cls, values: object, place: str) -> Self:
        """Build from a job file's table, with `place` at the head of any message."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise _refusal(cls, place, error) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some keys changed."""
        return type(self)(**self.given | changes)

    @property
    def given(self) -> dict[str, Any]:
        """The keys that were set, since one that is left out may be estimated."""
        return {key: getattr(self, key) for key in self.model_fields_set}


def _refusal(spec: type[Spec], place: str, error: ValidationError) -> InputError:
    # A misspelt key explains a missing one, so it goes first.
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
    return InputError(f"{place}{path}{_explain(spec, fault)}")


def _explain(spec: type[Spec], fault: Mapping[str, Any]) -> str:
    if fault["type"] == "missing":
        return " is missing"
    if fault["type"] == "extra_forbidden":
        if len(fault["loc"]) > 1:
            return " is not a known key"
        near = get_close_matches(str(fault["loc"][0]), spec.model_fields, n=1)
        hint = f" (did you mean {near[0]}?)" if near else ""
        return f" is not a known key{hint}; the keys are {', '.join(spec.model_fields)}"
    reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f" = {fault['input']!r:.80}: {reason}" if fault["loc"] else f": {reason}"
