"""Contracts on several names."""

from typing import Literal, Self

from pydantic import model_validator

from creditpde.contracts.terms import Swap
from creditpde.market.terms import Term
from creditpde.spec import Count, Fraction


class NthToDefault(Swap):
    """Protection against the `n`-th default among the references."""

    kind: Literal["nth-to-default"] = "nth-to-default"
    n: Count = 1


class Index(Swap):
    """Protection on `names` equal names, with the premium paid on those that survive."""

    kind: Literal["index"] = "index"
    names: Count


class IndexOption(Swap):
    """The right, at `start`, to enter an index swap at `coupon_bp` and settle the losses up to then."""

    kind: Literal["index-option"] = "index-option"
    names: Count
    start: Term
    option: Literal["payer", "receiver"] = "payer"


class Tranche(Swap):
    """Protection on the index's loss between two fractions of its notional. `notional` is the tranche's own."""

    kind: Literal["tranche"] = "tranche"
    names: Count
    attachment: Fraction
    detachment: Fraction

    @model_validator(mode="after")
    def _check_width(self) -> Self:
        if self.detachment <= self.attachment:
            raise ValueError(f"detachment = {self.detachment} should be above attachment = {self.attachment}")
        return self
