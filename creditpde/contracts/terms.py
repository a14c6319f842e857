"""What contracts have in common: a life, a notional and, for swaps, a premium leg."""

from typing import Annotated, Literal, TypeAlias

from pydantic import BeforeValidator, Field

from creditpde.market.terms import Term
from creditpde.spec import Flag, NonNegative, Positive, Spec


def _read_side(value: object) -> object:
    spelling = value.strip().lower() if isinstance(value, str) else ""
    return {"buy": "buyer", "buyer": "buyer", "sell": "seller", "seller": "seller"}.get(spelling, value)


Coupon: TypeAlias = Annotated[NonNegative, Field(le=1e6)]
Side: TypeAlias = Annotated[Literal["buyer", "seller"], BeforeValidator(_read_side)]


class Contract(Spec):
    """`maturity` is years, a tenor or a date."""

    kind: str
    maturity: Term
    notional: Annotated[Positive, Field(le=1e18)] = 1.0


class Swap(Contract):
    """Protection from `start` to `maturity` against a running coupon.

    `premium` defaults to "standard" (ISDA) when the market has a date, and to "quarterly" otherwise.
    `accrual` says whether the coupon accrued up to a default is paid. `side` is whose amounts are reported.
    """

    coupon_bp: Coupon
    start: Term = 0.0
    premium: Literal["standard", "quarterly", "continuous"] | None = None
    accrual: Flag = True
    loss_paid: Literal["default", "period-end"] = "default"
    side: Side = "buyer"

    @property
    def coupon(self) -> float:
        return self.coupon_bp / 1e4
