"""The `calibration` section of the self-exciting family: quotes on an index and its tranches."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, GetJsonSchemaHandler, model_validator

from creditpde.market.terms import Term
from creditpde.spec import Fraction, NonNegative, Number, Spec, one_or_list

Free: TypeAlias = Literal["initial", "mean_reversion", "long_run_mean", "volatility", "feedback", "losses"]


def _mid(quote: object) -> object:
    if not isinstance(quote, list | tuple):
        return quote
    if len(quote) != 2 or not all(type(side) in (int, float) for side in quote) or quote[0] > quote[1]:
        raise ValueError("it should be a number, or [bid, ask] with the bid no higher")
    return (quote[0] + quote[1]) / 2


class _BidAndAsk(BeforeValidator):
    def __get_pydantic_json_schema__(self, core_schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return one_or_list({"type": "array", "items": handler(core_schema), "minItems": 2, "maxItems": 2})


class PortfolioQuote(Spec):
    """A quote on a tranche or on the index: `spread_bp`, or `points_upfront` with `coupon_bp`.

    Attributes:
        attachment: Where the tranche begins, as a fraction of the index's notional. The index has none.
        detachment: Where it ends, likewise.
        maturity: By default it is the contract's.
        spread_bp: The running par spread in basis points, or `[bid, ask]`.
        points_upfront: The clean upfront in percent of the notional, or `[bid, ask]`.
        coupon_bp: The running coupon that goes with the upfront, in basis points.
    """

    attachment: Fraction | None = None
    detachment: Fraction | None = None
    maturity: Term | None = None
    spread_bp: Annotated[Number, Field(gt=0, le=1e6), _BidAndAsk(_mid)] | None = None
    points_upfront: Annotated[Number, Field(ge=-1000, le=100), _BidAndAsk(_mid)] | None = None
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
    """The `calibration` section of the self-exciting model. The search starts from the `model` section.

    Attributes:
        quotes: Of the index and its tranches.
        free: The keys of `model` that may move. `losses`, if listed, spread about their fixed mean.
    """

    quotes: tuple[PortfolioQuote, ...] = Field(min_length=1, max_length=50)
    free: tuple[Free, ...] = Field(
        default=("initial", "mean_reversion", "long_run_mean", "volatility", "feedback"), min_length=1
    )
