"""The job sections of the `credit-grades` model."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from creditpde.sections import Model, Name
from creditpde.spec import Number

Price = Annotated[Number, Field(ge=1e-6, le=1e12)]


class CreditGrades(Model):
    """Default comes when the assets fall to L times the debt, and L is lognormal and not known until then.

    Its name is a `CreditGradesName`.

    Attributes:
        barrier_mean: L̄, the mean barrier as a fraction of the debt.
        barrier_volatility: λ, the standard deviation of ln L.
    """

    kind: Literal["credit-grades"] = "credit-grades"
    barrier_mean: Annotated[Number, Field(ge=0.01, le=1)] = 0.5
    barrier_volatility: Annotated[Number, Field(ge=0, le=2)] = 0.3


class CreditGradesName(Name):
    """The name of the CreditGrades model.

    Attributes:
        share_price: S, in any currency. It is from 0.0001 to a million times the debt.
        debt_per_share: D, in the same currency.
        equity_volatility: σ_S, the share's volatility, as a fraction.
    """

    share_price: Price
    debt_per_share: Price
    equity_volatility: Annotated[Number, Field(ge=0.01, le=5)]

    @model_validator(mode="after")
    def _check_leverage(self) -> Self:
        if not 1e-4 <= self.share_price / self.debt_per_share <= 1e6:
            raise ValueError(
                f"share_price = {self.share_price:g} should be from 0.0001 to a million times "
                f"debt_per_share = {self.debt_per_share:g}"
            )
        return self
