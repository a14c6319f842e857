"""Contracts on one reference name."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from creditpde.contracts.terms import Contract, Coupon, Swap
from creditpde.market.terms import Term
from creditpde.spec import NonNegative, Number

AGREEMENT_KEYS = ("collateral_threshold", "own_threshold", "minimum_transfer", "initial_margin", "margin_period_days")


def _read_never(value: object) -> object:
    return "never" if value == math.inf else value


class Cds(Swap):
    """A credit default swap.

    The collateral agreement is seen from our `side`. Its amounts are in the notional's currency.

    Attributes:
        upfront: The fraction of the notional that the buyer pays at the outset. It lowers the values, and the par
            spreads are those that go with it.
        closeout: When a party defaults, `"risk-free"` settles the risk-free value, with recovery on what that party
            owes. With `"none"` the contract just ends.
        collateral_threshold: The other side posts collateral for what it owes beyond this amount. Without it, it never
            posts.
        own_threshold: We post collateral for what we owe beyond this amount. By default it is `collateral_threshold`.
        minimum_transfer: The least amount that is called for. It adds to both thresholds.
        initial_margin: An amount that each side holds from the other besides. It is segregated, so what a side posts is
            never lost.
        margin_period_days: The margin period of risk, in calendar days. For so long after a party's default, the
            collateral stays as it was and nothing is paid.
    """

    kind: Literal["cds"] = "cds"
    upfront: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    closeout: Literal["risk-free", "none"] = "risk-free"
    collateral_threshold: NonNegative | None = None
    own_threshold: Annotated[NonNegative | Literal["never"] | None, BeforeValidator(_read_never)] = None
    minimum_transfer: NonNegative = 0.0
    initial_margin: NonNegative = 0.0
    margin_period_days: Annotated[NonNegative, Field(le=365)] = 0.0

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        if self.closeout == "none" and self.agreement_keys:
            key = next(iter(self.agreement_keys))
            raise ValueError(f'{key} covers a close-out, so it cannot go with closeout = "none"')
        if self.minimum_transfer and self.collateral_threshold is None and self.own_threshold in (None, "never"):
            raise ValueError("minimum_transfer adds to the thresholds, so give collateral_threshold (0 for none)")
        return self

    @property
    def agreement_keys(self) -> dict[str, float | str]:
        """Those of `AGREEMENT_KEYS` that differ from their defaults."""
        values = {key: getattr(self, key) for key in AGREEMENT_KEYS}
        return {key: value for key, value in values.items() if value != Cds.model_fields[key].default}


class CdsOption(Swap):
    """The right to enter a CDS. It is void if the reference defaults before the expiry.

    Attributes:
        coupon_bp: The strike, in basis points a year.
        start: The option's expiry, when protection starts.
        option: A payer buys protection, and a receiver sells it.
    """

    kind: Literal["cds-option"] = "cds-option"
    start: Term
    option: Literal["payer", "receiver"] = "payer"


class Bond(Contract):
    """A bond of the reference name: quarterly coupons, and the notional at maturity, while the name survives.

    Attributes:
        coupon_bp: The coupon, in basis points a year.
        recovery_paid: When a default's recovery, a fraction of the notional, is paid.
    """

    kind: Literal["bond"] = "bond"
    coupon_bp: Coupon = 0.0
    recovery_paid: Literal["default", "maturity", "never"] = "default"
