"""Contracts on the reference name's shares."""

from typing import Literal

from creditpde.contracts.terms import Contract
from creditpde.spec import Positive


class EquityOption(Contract):
    """A European option on `notional` shares. A default leaves the share worthless, so a put then pays its strike."""

    kind: Literal["equity-option"] = "equity-option"
    strike: Positive
    option: Literal["call", "put"] = "call"
