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
    """In the affine model, some names default together at the rate `intensity` + ⟨`loadings`, state⟩.

    Attributes:
        names: Each by its place in the job, such as `"reference"`, `"reference[0]"` or `"seller"`, or by its label.
        intensity: The constant part of the rate, in events a year.
        loadings: A row: an entry for each factor, then for each name's default counter. By default they are zero.
    """

    names: tuple[str, ...] = Field(min_length=1)
    intensity: Size = 0.0
    loadings: tuple[Size, ...] | None = None


class AffineName(QuotedName):
    """A name of the affine model. The model's `defaults` say how it defaults.

    Attributes:
        recovery_loadings: A row. The name recovers `recovery` × exp⟨`recovery_loadings`, state⟩, in the state when the
            loss is paid. By default they are zero.
    """

    recovery_loadings: tuple[Annotated[Number, Field(ge=-LARGEST, le=0)], ...] | None = None


class Affine(Model):
    """Chen and Filipović's affine model, whose first factor is the short rate. Its names are each an `AffineName`.

        dXᵢ = (bᵢ + ⟨βᵢ, state⟩) dt + √(2αᵢXᵢ) dWᵢ

    The state is the factors, then a default counter for each name: the references, the buyer, the seller. A row has an
    entry for each of those. Time is in years.

    Attributes:
        initial: X today, for each factor.
        alpha: α, for each factor. Its variance rate is 2αX.
        b: The constant part of each factor's drift.
        beta: β: a row for each factor. Only the diagonal may be negative, and a counter's column is contagion.
        theta: For each factor; 2 by default. Below 2, compensated stable jumps of that index, at a rate proportional to
            αX, replace the diffusion.
        extra_diffusion: For each factor, the α of a diffusion that it keeps beside its stable jumps. By default it has
            none.
        defaults: The events by which names default. Every name must be in one.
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
