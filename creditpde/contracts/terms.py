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
    """What every contract has.

    Attributes:
        kind: The type of contract.
        maturity: When it ends. With the standard premium, a tenor rolls to its ISDA date.
        notional: In any currency, which is then that of every amount.
    """

    kind: str
    maturity: Term
    notional: Annotated[Positive, Field(le=1e18)] = 1.0


class Swap(Contract):
    """Protection from `start` to `maturity` against a running coupon.

    Attributes:
        coupon_bp: The running coupon, in basis points a year.
        start: When protection starts.
        premium: `"standard"` has ISDA dates and ACT/360. It is the default with `market.date`, and `"quarterly"`
            without.
        accrual: Whether a default pays the coupon accrued until then.
        loss_paid: When a loss is paid: at the default, or at the end of its period, which for a continuous premium is
            the maturity.
        side: Our side of the protection. The amounts reported are ours.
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
