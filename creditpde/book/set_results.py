"""What a book reports for each netting set. Amounts are ours, dirty, and in today's money."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from math import fsum
from typing import Any

from creditpde.errors import CreditPdeError
from creditpde.risk.results import Profile


def summed_errors(errors: Iterable[float | None]) -> float | None:
    """None if any is, as on a fixed grid."""
    listed = list(errors)
    return None if None in listed else fsum(error or 0.0 for error in listed)


def _as_dict(record: Any) -> dict[str, Any]:
    """Without the fields that do not apply, and with lists for tuples."""

    def plain(fields: list[tuple[str, Any]]) -> dict[str, Any]:
        kept = ((key, value) for key, value in fields if value is not None or key == "error_estimate")
        return {key: list(value) if isinstance(value, tuple) else value for key, value in kept}

    return asdict(record, dict_factory=plain)


@dataclass(frozen=True, kw_only=True)
class Exposure:
    """After collateral and before recovery. Period k runs from `times[k]` to `times[k + 1]`, in years.

    The plain profiles are for a time drawn evenly from the period, whatever becomes of the dealer. The others are for
    the dealer's default in the period. A PFE is the exposure's quantile at the level `pfe_quantile`.
    """

    times: tuple[float, ...]
    pfe_quantile: float
    expected_exposure: Profile
    pfe: Profile
    exposure_given_default: Profile
    pfe_given_default: Profile


@dataclass(frozen=True)
class Share:
    """One trade's part of its netting set's CVA. `row` is its place among the book's trades, from zero."""

    row: int
    id: str
    cva: float
    error_estimate: float | None


@dataclass(frozen=True, kw_only=True)
class NettingSetResult:
    """`error_estimate` covers `cva` and `dva`, and `error_estimates` has one for each other amount, by its name.

    method: "pde" if the grids alone gave the CVA, and else "monte-carlo", on so many `paths`.
    cva, dva: netted and under the `agreement`. If we can default there is a DVA, and only the first default counts.
    cva_before_netting: the sum of the trades' own CVA, with no collateral.
    cva_before_collateral: netted, with no collateral.
    cva_without_wrong_way: as `cva`, if the dealer's default told nothing about any other name.
    allocation: shares of `cva` that add up to it, in the book's order.
    """

    name: str
    seller: str
    trades: int
    references: int
    notional: float
    agreement: Mapping[str, float | str]
    method: str
    paths: int | None
    risk_free_value: float
    cva: float
    dva: float | None
    value: float
    error_estimate: float | None
    cva_before_netting: float
    cva_before_collateral: float
    cva_without_wrong_way: float
    error_estimates: Mapping[str, float | None]
    tolerance_met: bool
    exposure: Exposure
    allocation: Sequence[Share]

    def to_dict(self) -> dict[str, Any]:
        return _as_dict(self)


@dataclass(frozen=True)
class FailedSet:
    name: str
    seller: str
    error: CreditPdeError

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "seller": self.seller, "error": str(self.error)}


@dataclass(frozen=True, kw_only=True)
class SetIncrement:
    """What some new trades would add to a netting set. `error_estimate` covers the increments."""

    name: str
    seller: str
    new_trades: int
    cva_before: float
    incremental_cva: float
    incremental_dva: float | None
    error_estimate: float | None
    tolerance_met: bool

    @property
    def cva_after(self) -> float:
        return self.cva_before + self.incremental_cva

    def to_dict(self) -> dict[str, Any]:
        return _as_dict(self) | {"cva_after": self.cva_after}
