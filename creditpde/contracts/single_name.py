"""Contracts on one reference name."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from creditpde.contracts.terms import Contract, Coupon, Swap
from creditpde.market.terms import Term
from creditpde.spec import NonNegative, Number


class Cds(Swap):
    """A credit default swap.

    When a risky counterparty defaults, `closeout = "risk-free"` settles the risk-free value, with recovery on what
    that party owes; with "none" the contract just ends. Collateral covers any value above `collateral_threshold`,
    an amount in the notional's currency. `upfront` is a fraction of the notional that the buyer pays at the outset:
    it lowers the values, and the par spreads are those that go with it.
    """

    kind: Literal["cds"] = "cds"
    upfront: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    closeout: Literal["risk-free", "none"] = "risk-free"
    collateral_threshold: NonNegative | None = None

    @model_validator(mode="after")
    def _check_collateral(self) -> Self:
        if self.closeout == "none" and self.collateral_threshold is not None:
            raise ValueError('collateral_threshold covers a close-out, so it cannot go with closeout = "none"')
        return self


class CdsOption(Swap):
    """The right, at `start`, to buy ("payer") or sell ("receiver") protection at `coupon_bp`. Void on default."""

    kind: Literal["cds-option"] = "cds-option"
    start: Term
    option: Literal["payer", "receiver"] = "payer"


class Bond(Contract):
    """The notional at maturity, and `coupon_bp` a year in quarterly parts, while the name survives."""

    kind: Literal["bond"] = "bond"
    coupon_bp: Coupon = 0.0
    recovery_paid: Literal["default", "maturity", "never"] = "default"
