"""What valuing a book returns. Amounts are ours, and dirty."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import fsum
from typing import Any

from creditpde.book.job import Trade
from creditpde.errors import CreditPdeError
from creditpde.results import Valuation


@dataclass(frozen=True)
class TradeResult:
    """The trade standing alone, as `price` values it, or the reason why it has no value."""

    trade: Trade
    valuation: Valuation | None = None
    error: CreditPdeError | None = None

    def to_dict(self) -> dict[str, Any]:
        labels = {"id": self.trade.id, "reference": self.trade.reference, "seller": self.trade.seller}
        labels |= {} if self.trade.netting_set is None else {"netting_set": self.trade.netting_set}
        return labels | ({"error": str(self.error)} if self.valuation is None else self.valuation.to_dict())


@dataclass(frozen=True, kw_only=True)
class Total:
    """Of the valued trades on a pair, with a seller, or in the book.

    `cva` nets the trades within each pair, and `standalone_cva` nets none. `error_estimate` covers every amount.
    """

    reference: str | None = None
    seller: str | None = None
    netting_set: str | None = None
    trades: int
    notional: float
    risk_free_value: float
    standalone_cva: float
    cva: float
    error_estimate: float | None

    @classmethod
    def of(cls, parts: Iterable["Total"], seller: str | None = None) -> "Total":
        listed = list(parts)
        errors = [part.error_estimate for part in listed if part.error_estimate is not None]
        return cls(
            seller=seller,
            trades=sum(part.trades for part in listed),
            notional=fsum(part.notional for part in listed),
            risk_free_value=fsum(part.risk_free_value for part in listed),
            standalone_cva=fsum(part.standalone_cva for part in listed),
            cva=fsum(part.cva for part in listed),
            error_estimate=fsum(errors) if len(errors) == len(listed) else None,
        )

    @property
    def value(self) -> float:
        return self.risk_free_value - self.cva

    def to_dict(self) -> dict[str, Any]:
        kept = {key: value for key, value in vars(self).items() if value is not None and key != "error_estimate"}
        return kept | {"value": self.value, "error_estimate": self.error_estimate}


@dataclass(frozen=True, kw_only=True)
class BookValuation:
    """`trades` are in the book's order. `resumed` counts the pairs that came from a store, and is not in `to_dict`."""

    trades: Sequence[TradeResult]
    pairs: Sequence[Total]
    tolerance_met: bool
    assumptions: tuple[str, ...]
    notices: tuple[str, ...]
    resumed: int = 0

    @property
    def failures(self) -> list[TradeResult]:
        return [row for row in self.trades if row.valuation is None]

    @property
    def sellers(self) -> list[Total]:
        """Sums over the references, so each CVA is at least that of the seller's trades netted as one."""
        by_seller: dict[str | None, list[Total]] = {}
        for pair in self.pairs:
            by_seller.setdefault(pair.seller, []).append(pair)
        return [Total.of(pairs, seller) for seller, pairs in by_seller.items()]

    @property
    def total(self) -> Total:
        return Total.of(self.pairs)

    def to_dict(self) -> dict[str, Any]:
        return {
            "trades": [row.to_dict() for row in self.trades],
            "pairs": [pair.to_dict() for pair in self.pairs],
            "sellers": [seller.to_dict() for seller in self.sellers],
            "total": self.total.to_dict(),
            "failed": len(self.failures),
            "tolerance_met": self.tolerance_met,
            "assumptions": list(self.assumptions),
            "notices": list(self.notices),
        }
