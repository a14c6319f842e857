"""Contracts on the reference name's shares."""

from typing import Literal

from creditpde.contracts.terms import Contract
from creditpde.spec import Positive


class EquityOption(Contract):
    """A European option on the reference's shares. A default leaves a share worthless, so a put then pays its strike.

    Attributes:
        maturity: The option's expiry.
        notional: The number of shares.
        strike: For one share, in the currency of its price.
        option: The right to buy, or to sell.
    """

    kind: Literal["equity-option"] = "equity-option"
    strike: Positive
    option: Literal["call", "put"] = "call"
