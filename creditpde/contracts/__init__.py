"""Contracts as plain data. They know nothing of models."""

from creditpde.contracts.equity import EquityOption
from creditpde.contracts.portfolio import Index, IndexOption, NthToDefault, Tranche
from creditpde.contracts.single_name import Bond, Cds, CdsOption
from creditpde.contracts.terms import Contract, Swap

CONTRACTS: dict[str, type[Contract]] = {
    contract.model_fields["kind"].default: contract
    for contract in (Cds, CdsOption, Bond, NthToDefault, Index, IndexOption, Tranche, EquityOption)
}

__all__ = [
    "CONTRACTS",
    "Bond",
    "Cds",
    "CdsOption",
    "Contract",
    "EquityOption",
    "Index",
    "IndexOption",
    "NthToDefault",
    "Swap",
    "Tranche",
]
