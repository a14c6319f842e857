"""The job sections of the `equity` model."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from creditpde.sections import Model, Name
from creditpde.spec import Number

Intensity = Annotated[Number, Field(ge=0, le=10)]


class Equity(Model):
    """A share whose price reaches zero, by diffusion or by a jump, at the default. Its name is an `EquityName`.

    dS = (r − q + λ(S)) S dt + σ(S) S dW − S dN
    """

    kind: Literal["equity"] = "equity"


class EquityName(Name):
    """The name of the equity model. Its share recovers nothing, whatever its debt does.

        σ(S) = σ₀ (S/S₀)^β,    λ(S) = b + λ₁ (S/S₀)^p

    Attributes:
        share_price: S₀, today's, in any currency.
        equity_volatility: σ₀, the proportional volatility at today's price, as a fraction.
        elasticity: β. At −1 the model is Bachelier's, and at 0 Black and Scholes's.
        dividend_yield: q, as a fraction a year.
        jump_intensity: b, in defaults a year.
        state_intensity: λ₁, in defaults a year.
        intensity_elasticity: p. By default it is 2β, so that λ moves with σ².
    """

    share_price: Annotated[Number, Field(ge=1e-6, le=1e12)]
    equity_volatility: Annotated[Number, Field(ge=0.01, le=5)]
    elasticity: Annotated[Number, Field(ge=-3, le=0)]
    dividend_yield: Annotated[Number, Field(ge=0, le=0.5)] = 0.0
    jump_intensity: Intensity = 0.0
    state_intensity: Intensity = 0.0
    intensity_elasticity: Annotated[Number, Field(ge=-6, le=0)] | None = None

    @model_validator(mode="after")
    def _check_state_intensity(self) -> Self:
        if self.intensity_elasticity is not None and not self.state_intensity:
            raise ValueError("intensity_elasticity needs a state_intensity above 0")
        return self

    @property
    def intensity_power(self) -> float:
        return 2 * self.elasticity if self.intensity_elasticity is None else self.intensity_elasticity
