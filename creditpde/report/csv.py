"""A book's trades as a table for a spreadsheet."""

import csv
import io

from creditpde.book.results import BookValuation, TradeResult
from creditpde.contracts import Cds
from creditpde.report.plain import plain_text

_TERMS = ("side", "maturity", "coupon_bp", "notional")
_FIGURES = (
    *("risk_free_value", "cva", "value", "error_estimate", "risk_free_par_spread_bp", "par_spread_bp"),
    *("protection_leg", "premium_leg", "reference_default_probability", "seller_default_probability"),
    *("buyer_default_probability", "joint_default_probability"),
)
# A spreadsheet reads a cell that starts with one of these, in either width, as a formula.
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def book_csv(valuation: BookValuation) -> str:
    """Every digit of each number. Without a byte-order mark Excel would misread names that are not ASCII."""
    text = io.StringIO()
    # Quoted text stays in one cell, also where the spreadsheet splits at semicolons.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(("id", "reference", "seller", *_TERMS, *_FIGURES, "status", "error", "netting_set"))
    writer.writerows(
        [_as_text(cell) if isinstance(cell, str) else cell for cell in _row(row)] for row in valuation.trades
    )
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def _row(result: TradeResult) -> list[object]:
    trade, found = result.trade, result.valuation
    terms = [getattr(trade.contract, key) if isinstance(trade.contract, Cds) else None for key in _TERMS]
    figures = [found and getattr(found, key) for key in _FIGURES]
    status = "failed" if found is None else "ok" if found.tolerance_met else "tolerance missed"
    return [
        trade.id,
        trade.reference,
        trade.seller,
        *terms,
        *figures,
        status,
        str(result.error or ""),
        trade.netting_set or "",
    ]


def _as_text(cell: str) -> str:
    text = plain_text(cell)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
