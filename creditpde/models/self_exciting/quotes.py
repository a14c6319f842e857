"""The `calibration` section of the self-exciting family: quotes on an index and its tranches."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from creditpde.market.terms import Term
from creditpde.spec import Fraction, NonNegative, Number, Spec

Free: TypeAlias = Literal["initial", "mean_reversion", "long_run_mean", "volatility", "feedback", "losses"]


def _mid(quote: object) -> object:
    if not isinstance(quote, list | tuple):
        return quote
    if len(quote) != 2 or not all(type(side) in (int, float) for side in quote) or quote[0] > quote[1]:
        raise ValueError("it should be a number, or [bid, ask] with the bid no higher")
    return (quote[0] + quote[1]) / 2


class PortfolioQuote(Spec):
    """A tranche, or the index if it has no `attachment` and `detachment`. A quote is a number or [bid, ask].

    It is a running `spread_bp`, or clean `points_upfront` (100 is the whole notional) beside `coupon_bp`.
    `maturity` defaults to the contract's.
    """

    attachment: Fraction | None = None
    detachment: Fraction | None = None
    maturity: Term | None = None
    spread_bp: Annotated[Number, Field(gt=0, le=1e6), BeforeValidator(_mid)] | None = None
    points_upfront: Annotated[Number, Field(ge=-1000, le=100), BeforeValidator(_mid)] | None = None
    coupon_bp: Annotated[NonNegative, Field(le=1e6)] = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.spread_bp is None) == (self.points_upfront is None):
            raise ValueError("give either spread_bp or points_upfront")
        if self.spread_bp is not None and self.coupon_bp:
            raise ValueError("coupon_bp goes with points_upfront")
        if (self.attachment is None) != (self.detachment is None):
            raise ValueError("a tranche needs both attachment and detachment, and the index neither")
        if self.attachment is not None and self.detachment is not None and self.detachment <= self.attachment:
            raise ValueError(f"detachment = {self.detachment} should be above attachment = {self.attachment}")
        return self


class SelfExcitingFit(Spec):
    """The search starts from the model's values of the `free` keys. Free "losses" spread about their fixed mean."""

    quotes: tuple[PortfolioQuote, ...] = Field(min_length=1, max_length=50)
    free: tuple[Free, ...] = Field(
        default=("initial", "mean_reversion", "long_run_mean", "volatility", "feedback"), min_length=1
    )
