"""The job sections of the `equity` model."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from creditpde.sections import Model, Name
from creditpde.spec import Number

Intensity = Annotated[Number, Field(ge=0, le=10)]


class Equity(Model):
    """dS = (r − q + λ(S)) S dt + σ(S) S dW − S dN. Default is S = 0, reached by diffusion or by the jump."""

    kind: Literal["equity"] = "equity"


class EquityName(Name):
    """With s the share price over today's,

        σ(s) = equity_volatility s^elasticity,    λ(s) = jump_intensity + state_intensity s^intensity_elasticity.

    An `elasticity` of −1 is Bachelier's model and 0 is Black and Scholes's. By default λ moves with σ².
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
