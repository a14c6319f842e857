"""A book's tables, and its readable report."""

from collections.abc import Sequence

from creditpde.book.job import Book
from creditpde.book.results import BookValuation, Total, TradeResult, WhatIf
from creditpde.contracts import Cds
from creditpde.display.numbers import fixed, general
from creditpde.report.layout import blocks, remarks, table
from creditpde.report.netting import (
    MOST_ROWS,
    Rows,
    amount_cells,
    heading,
    increment_rows,
    netted_lines,
    set_rows,
    what_if_line,
)
from creditpde.report.titles import shortened


def book_title(book: Book, valuation: BookValuation) -> str:
    counts = (len(valuation.trades), "trade"), (len(valuation.pairs), "pair"), (len(valuation.sellers), "seller")
    trades, pairs, sellers = (f"{count:,} {noun}{'s' * (count != 1)}" for count, noun in counts)
    return f"Book of {trades} on {pairs}, with {sellers}" + (f", as of {book.market.date}" if book.market.date else "")


def book_method(book: Book, valuation: BookValuation) -> str:
    simulated = any(each.paths for each in valuation.netting_sets)
    return f"{book.model.kind} model, pde method" + "; netted across references by simulation" * simulated


def book_report(book: Book, valuation: BookValuation) -> str:
    pairs = sorted(valuation.pairs, key=lambda pair: -pair.cva)
    valued = [row for row in valuation.trades if row.valuation]
    failures = [f"{row.trade.id:.40}: {row.error}" for row in valuation.failures]
    sellers = ["By seller, netted only within each pair (our amounts, dirty)", *table(seller_rows(valuation))]
    sets = sorted(valuation.netting_sets, key=lambda each: -each.cva)
    by_set = [heading("By netting set, largest CVA first", sets), *table(set_rows(sets[:MOST_ROWS]), (0, 1))]
    return blocks(
        [book_title(book, valuation), book_method(book, valuation)],
        netted_lines(valuation),
        _what_if_lines(valuation.what_if) if valuation.what_if else [],
        by_set if sets else [],
        sellers if pairs else [],
        [heading("By pair, largest CVA first", pairs), *table(pair_rows(pairs[:MOST_ROWS]), (0, 1))] if pairs else [],
        [heading("Trades, each alone", valued), *table(trade_rows(valued[:MOST_ROWS]), range(4))] if valued else [],
        remarks(heading("Not valued", failures), failures[:MOST_ROWS]),
        remarks(heading("Assumed", valuation.assumptions, 4), valuation.assumptions[:4]),
        remarks("Notices", valuation.notices),
    )


def _what_if_lines(what_if: WhatIf) -> list[str]:
    failures = [f"{row.trade.id:.40}: {row.error}" for row in what_if.failures]
    return [
        what_if_line(what_if),
        *(table(increment_rows(what_if), (0, 1)) if what_if.netting_sets else []),
        *remarks(heading("New trades that were not valued", failures), failures[:MOST_ROWS]),
    ]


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
        amounts = amount_cells([found.risk_free_value, found.cva, found.value], found.error_estimate, cds.notional)
        amounts[-1] += "" if found.tolerance_met else " (too large)"
        spread = "none" if found.par_spread_bp is None else fixed(found.par_spread_bp, 2)
        rows.append([*labels, maturity, general(cds.coupon_bp), general(cds.notional), *amounts, spread])
    return rows


def _total_rows(header: list[str], labels: Rows, totals: Sequence[Total], netted: str) -> Rows:
    rows = [[*header, "trades", "risk-free value", "CVA, trades alone", netted, "value", "error"]]
    for label, total in zip(labels, totals, strict=True):
        figures = [total.risk_free_value, total.standalone_cva, total.cva, total.value]
        rows.append([*label, f"{total.trades:,}", *amount_cells(figures, total.error_estimate, total.notional or 1.0)])
    return rows
