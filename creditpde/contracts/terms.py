"""What contracts have in common: a life, a notional and, for swaps, a premium leg."""

import datetime
import re
from typing import Annotated, Literal, TypeAlias

from pydantic import BeforeValidator, Field, PlainValidator

from creditpde.spec import Flag, NonNegative, Positive, Spec

LONGEST_YEARS = 100.0


def _read_term(value: object) -> float | str | datetime.date:
    if isinstance(value, datetime.date):
        return value.date() if isinstance(value, datetime.datetime) else value
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= LONGEST_YEARS:
        return float(value)
    if isinstance(value, str) and re.fullmatch(r"\d{1,3}[MY]", value.strip().upper()):
        return value.strip().upper()
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return datetime.date.fromisoformat(value)
    raise ValueError(f'it should be years from 0 to {LONGEST_YEARS:g}, a tenor such as "6M" or "5Y", or a date')


def _read_side(value: object) -> object:
    spelling = value.strip().lower() if isinstance(value, str) else ""
    return {"buy": "buyer", "buyer": "buyer", "sell": "seller", "seller": "seller"}.get(spelling, value)


Term: TypeAlias = Annotated[float | str | datetime.date, PlainValidator(_read_term)]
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
