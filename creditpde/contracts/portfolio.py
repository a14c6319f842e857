"""Contracts on several names."""

from typing import Literal, Self

from pydantic import model_validator

from creditpde.contracts.terms import Swap
from creditpde.market.terms import Term
from creditpde.spec import Count, Fraction


class NthToDefault(Swap):
    """Protection on a basket of references.

    Attributes:
        n: Which default is protected: 1 for the first.
    """

    kind: Literal["nth-to-default"] = "nth-to-default"
    n: Count = 1


class Index(Swap):
    """Protection on a portfolio of equal names, with the premium paid on those that survive.

    Attributes:
        names: How many names the index has.
    """

    kind: Literal["index"] = "index"
    names: Count


class IndexOption(Swap):
    """The right to enter an index swap, and to settle the losses up to the expiry.

    Attributes:
        coupon_bp: The strike, in basis points a year.
        start: The option's expiry, when protection starts.
        names: How many names the index has.
        option: A payer buys protection, and a receiver sells it.
    """

    kind: Literal["index-option"] = "index-option"
    names: Count
    start: Term
    option: Literal["payer", "receiver"] = "payer"


class Tranche(Swap):
    """Protection on a layer of an index's loss. `notional` is the tranche's own.

    Attributes:
        names: How many names the index has.
        attachment: Where the layer begins, as a fraction of the index's notional.
        detachment: Where it ends, likewise.
    """

    kind: Literal["tranche"] = "tranche"
    names: Count
    attachment: Fraction
    detachment: Fraction

    @model_validator(mode="after")
    def _check_width(self) -> Self:
        if self.detachment <= self.attachment:
            raise ValueError(f"detachment = {self.detachment} should be above attachment = {self.attachment}")
        return self
