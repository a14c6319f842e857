"""A book's tables, and its readable report."""

from collections.abc import Sequence
from typing import TypeAlias

from creditpde.book.job import Book
from creditpde.book.results import BookValuation, Total, TradeResult
from creditpde.contracts import Cds
from creditpde.report.layout import blocks, remarks, table
from creditpde.report.numbers import decimals_for, error_bar, fixed, general
from creditpde.report.titles import shortened

Rows: TypeAlias = list[list[str]]

_MOST_ROWS = 20


def book_title(book: Book, valuation: BookValuation) -> str:
    counts = (len(valuation.trades), "trade"), (len(valuation.pairs), "pair"), (len(valuation.sellers), "seller")
    trades, pairs, sellers = (f"{count:,} {noun}{'s' * (count != 1)}" for count, noun in counts)
    return f"Book of {trades} on {pairs}, with {sellers}" + (f", as of {book.market.date}" if book.market.date else "")


def book_report(book: Book, valuation: BookValuation) -> str:
    pairs = sorted(valuation.pairs, key=lambda pair: -pair.cva)
    valued = [row for row in valuation.trades if row.valuation]
    failures = [f"{row.trade.id:.40}: {row.error}" for row in valuation.failures]
    sellers = ["By seller (our amounts, dirty)", *table(seller_rows(valuation))]
    return blocks(
        [book_title(book, valuation), f"{book.model.kind} model, pde method"],
        sellers if pairs else [],
        [_heading("By pair, largest CVA first", pairs), *table(pair_rows(pairs[:_MOST_ROWS]), (0, 1))] if pairs else [],
        [_heading("Trades, each alone", valued), *table(trade_rows(valued[:_MOST_ROWS]), range(4))] if valued else [],
        remarks(_heading("Not valued", failures), failures[:_MOST_ROWS]),
        remarks(_heading("Assumed", valuation.assumptions, 4), valuation.assumptions[:4]),
        remarks("Notices", valuation.notices),
    )


def seller_rows(valuation: BookValuation) -> Rows:
    totals = [*valuation.sellers, valuation.total]
    labels = [[shortened(total.seller or "all sellers")] for total in totals]
    return _total_rows(["seller"], labels, totals, "CVA, pairs netted")


def pair_rows(pairs: Sequence[Total]) -> Rows:
    labels = [[shortened(pair.reference or ""), shortened(pair.seller or "")] for pair in pairs]
    for label, pair in zip(labels, pairs, strict=True):
        label[1] += f" ({shortened(pair.netting_set)})" if pair.netting_set else ""
    return _total_rows(["reference", "seller"], labels, pairs, "CVA, netted")


def trade_rows(results: Sequence[TradeResult]) -> Rows:
    """A header, then a row for each trade that was valued."""
    terms = ["id", "reference", "seller", "we", "maturity", "coupon (bp)", "notional"]
    rows = [[*terms, "risk-free value", "CVA", "value", "error", "par (bp)"]]
    for trade, found in ((result.trade, result.valuation) for result in results):
        if found is None or not isinstance(cds := trade.contract, Cds):
            continue
        maturity = f"{cds.maturity:g}" if isinstance(cds.maturity, float) else str(cds.maturity)
        labels = [*map(shortened, (trade.id, trade.reference, trade.seller)), "buy" if cds.side == "buyer" else "sell"]
        amounts = _amounts([found.risk_free_value, found.cva, found.value], found.error_estimate, cds.notional)
        amounts[-1] += "" if found.tolerance_met else " (too large)"
        spread = "none" if found.par_spread_bp is None else fixed(found.par_spread_bp, 2)
        rows.append([*labels, maturity, general(cds.coupon_bp), general(cds.notional), *amounts, spread])
    return rows


def _total_rows(header: list[str], labels: Rows, totals: Sequence[Total], netted: str) -> Rows:
    rows = [[*header, "trades", "risk-free value", "CVA, trades alone", netted, "value", "error"]]
    for label, total in zip(labels, totals, strict=True):
        figures = [total.risk_free_value, total.standalone_cva, total.cva, total.value]
        rows.append([*label, f"{total.trades:,}", *_amounts(figures, total.error_estimate, total.notional or 1.0)])
    return rows


def _amounts(amounts: Sequence[float | None], error: float | None, notional: float) -> list[str]:
    decimals = 0 if notional >= 1e6 else decimals_for(error, notional)
    return [
        *(fixed(amount or 0.0, decimals) for amount in amounts),
        "none" if error is None else f"± {error_bar(error)}",
    ]


def _heading(title: str, items: Sequence[object], most: int = _MOST_ROWS) -> str:
    return title if len(items) <= most else f"{title} ({most} of {len(items):,}; --json and --report have all)"
