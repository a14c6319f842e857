"""The affine model's job sections. A row runs over the factors, then over one default counter for each name."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from creditpde.quoted import QuotedName
from creditpde.sections import Model
from creditpde.spec import Number, Spec

LARGEST = 100.0
MOST_FACTORS = 500

Size = Annotated[Number, Field(ge=0, le=LARGEST)]


class DefaultEvent(Spec):
    """The `names` default together at the rate `intensity` + ⟨`loadings`, state⟩."""

    names: tuple[str, ...] = Field(min_length=1)
    intensity: Size = 0.0
    loadings: tuple[Size, ...] | None = None


class AffineName(QuotedName):
    """The name recovers `recovery` × exp⟨`recovery_loadings`, state⟩, in the state when its loss is paid."""

    recovery_loadings: tuple[Annotated[Number, Field(ge=-LARGEST, le=0)], ...] | None = None


class Affine(Model):
    """dXᵢ = (bᵢ + ⟨βᵢ, state⟩) dt + √(2αᵢXᵢ) dWᵢ. The first factor is the short rate.

    A `theta` below 2 replaces a factor's diffusion by stable jumps of that index; `extra_diffusion` is the α of a
    diffusion that it keeps beside them.
    """

    kind: Literal["affine"] = "affine"
    initial: tuple[Size, ...] = Field(min_length=1, max_length=MOST_FACTORS)
    alpha: tuple[Size, ...]
    b: tuple[Size, ...]
    beta: tuple[tuple[Annotated[Number, Field(ge=-LARGEST, le=LARGEST)], ...], ...]
    theta: tuple[Annotated[Number, Field(gt=1, le=2)], ...] | None = None
    extra_diffusion: tuple[Size, ...] | None = None
    defaults: tuple[DefaultEvent, ...] = Field(min_length=1, max_length=5000)

    @model_validator(mode="after")
    def _check_factors(self) -> Self:
        factors = len(self.initial)
        for key in ("alpha", "b", "beta", "theta", "extra_diffusion"):
            values = getattr(self, key)
            if values is not None and len(values) != factors:
                raise ValueError(
                    f"{key} has length {len(values)}; like initial, it should have {factors}, one a factor"
                )
        for i, row in enumerate(self.beta):
            for j, entry in enumerate(row):
                if entry < 0 and j != i:
                    raise ValueError(
                        f"beta[{i}][{j}] = {entry:g}: only the diagonal may be negative, or a factor could fall below 0"
                    )
        return self
