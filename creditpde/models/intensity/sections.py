"""The `model` and name sections of an intensity job."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from creditpde.arrays import Array
from creditpde.methods.common_jumps import common_intensities
from creditpde.models.intensity.factor import Factor, ShortRate, Size
from creditpde.quoted import Company
from creditpde.sections import Model
from creditpde.spec import Correlation, Fraction, OneOrMore

MOST_FACTORS = 32


class Intensity(Model):
    """Default intensities that load on square-root factors with jumps. Its names are each an `IntensityName`.

    Attributes:
        factors: The factors that the names share. Without them, each name gets one of its own, fitted to its quotes.
        correlation: Of each pair of factors' Brownian motions.
        common_jump_share: How often any two factors jump together, by independent sizes, as a fraction of the smaller
            `jump_intensity`.
        short_rate: A random short rate, with a factor's keys. By default the rates are the market's.
    """

    kind: Literal["intensity"] = "intensity"
    factors: tuple[Factor, ...] = Field(default=(), max_length=MOST_FACTORS)
    correlation: Correlation = 0.0
    common_jump_share: Fraction = 0.0
    short_rate: ShortRate | None = None

    @field_validator("correlation", mode="before")
    @classmethod
    def _refuse_matrix(cls, value: object) -> object:
        if isinstance(value, list | tuple):
            raise ValueError("the intensity model takes one number, for every pair of factors")
        return value

    @model_validator(mode="after")
    def _check_dependence(self) -> Self:
        count = len(self.factors)
        if count > 1 and self.correlation <= -1 / (count - 1):
            raise ValueError(
                f"correlation = {self.correlation} should be above {-1 / (count - 1):.3g} for {count} factors"
            )
        for key in ("correlation", "common_jump_share"):
            if count == 1 and getattr(self, key):
                raise ValueError(f"{key} = {getattr(self, key)} is between factors, so it needs at least two")
        if any(isinstance(factor, ShortRate) for factor in self.factors):
            raise ValueError("factors should each be a Factor; a ShortRate goes in short_rate")
        return self

    @property
    def correlates_spreads(self) -> bool:
        return not self.factors

    @property
    def states(self) -> tuple[Factor, ...]:
        """The factors, then the short rate."""
        return self.factors if self.short_rate is None else (*self.factors, self.short_rate)

    @property
    def common_jump_intensities(self) -> Array:
        """How often each factor jumps together with some other."""
        return common_intensities(self.common_jump_share, [factor.jump_intensity for factor in self.factors])


class IntensityName(Company):
    """A name of the intensity model. It defaults at the rate λ(t) = shift(t) + Σₖ loadings[k] Xₖ(t).

    Attributes:
        loadings: One for each of the model's factors.
        intensity: A constant shift, in defaults a year. Quotes fix the shift instead.
    """

    loadings: Annotated[tuple[Size, ...], OneOrMore] = ()
    intensity: Size = 0.0

    @property
    def can_match_volatility(self) -> bool:
        """Loadings on given factors already say how the spread moves."""
        return self.has_quotes and not self.loadings
