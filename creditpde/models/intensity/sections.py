"""The `model` and name sections of an intensity job."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from creditpde.arrays import Array
from creditpde.methods.common_jumps import common_intensities
from creditpde.models.intensity.factor import Factor, ShortRate, Size
from creditpde.quoted import Company
from creditpde.sections import Model
from creditpde.spec import Correlation, Fraction, OneOrMore

MOST_FACTORS = 32


class Intensity(Model):
    """`correlation` is that of each pair of factors' Brownian motions.

    Any two factors jump together, by independent sizes, at `common_jump_share` times the smaller of their
    `jump_intensity`. Without `factors`, each name gets one of its own, fitted to its quotes.
    """

    kind: Literal["intensity"] = "intensity"
    factors: tuple[Factor, ...] = Field(default=(), max_length=MOST_FACTORS)
    correlation: Correlation = 0.0
    common_jump_share: Fraction = 0.0
    short_rate: ShortRate | None = None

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
    """The default intensity is `loadings` · factors, plus `intensity`, or plus the shift that fits the quotes."""

    loadings: Annotated[tuple[Size, ...], OneOrMore] = ()
    intensity: Size = 0.0

    @property
    def can_match_volatility(self) -> bool:
        """Loadings on given factors already say how the spread moves."""
        return self.has_quotes and not self.loadings
