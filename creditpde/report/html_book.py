"""The page of `creditpde book --report`."""

from collections.abc import Collection, Iterable

from creditpde.book.job import Book
from creditpde.book.results import BookValuation
from creditpde.contracts import Cds
from creditpde.errors import InputError
from creditpde.report.book import Rows, book_title, pair_rows, seller_rows, trade_rows
from creditpde.report.figures.book import book_figure
from creditpde.report.html import Html, Section, html_figure, html_list, html_page, html_table, html_text
from creditpde.report.html_inputs import given_keys, inputs_table

_ERRORS = (
    "Amounts are ours, and dirty. The value is the risk-free value less the CVA with each pair's trades netted. "
    "Each error estimate covers every amount in its row, and is numerical only: it does not cover the assumptions."
)
_OWN_TERMS = {"kind", "maturity", "coupon_bp", "notional", "side"}


def book_page(book: Book, valuation: BookValuation, extra: Iterable[Section] = ()) -> str:
    failures = [(row.trade.id, row.trade.reference, row.trade.seller, row.error) for row in valuation.failures]
    lead = [
        html_text(f"{book.model.kind.capitalize()} model, pde method."),
        html_text(f"Not valued, and in no total: {len(failures):,} of the trades." * bool(failures), warning=True),
        html_text("The tolerance was not met on every pair." * (not valuation.tolerance_met), warning=True),
    ]
    results = [_table(seller_rows(valuation), (0,)), html_text(_ERRORS)]
    if valuation.pairs:
        results.append(html_figure(book_figure(valuation), "CVA by seller, by reference and by pair"))
    names = [(name, firm if isinstance(firm, InputError) else given_keys(firm)) for name, firm in book.names.items()]
    sections = [
        Section("Results", *results),
        Section("Not valued", html_table(("id", "reference", "seller", "reason"), failures, range(4))),
        Section("Notices", html_list(valuation.notices)),
        *extra,
        Section("Pairs", _table(pair_rows(sorted(valuation.pairs, key=lambda pair: -pair.cva)), (0, 1))),
        Section("Trades, each alone", _table(trade_rows(valuation.trades), range(4))),
        Section(
            "Inputs",
            inputs_table({"market": book.market, "model": book.model, "solver": book.solver}),
            html_table(("trades", "other terms"), _other_terms(book), (0, 1)),
            html_table(
                ("reference", "seller", "model"), [(*k, given_keys(v)) for k, v in book.pairs.items()], range(3)
            ),
            html_table(("name", "keys"), names, (0, 1)),
        ),
        Section("Assumptions", html_list(valuation.assumptions)),
    ]
    return html_page(book_title(book, valuation), lead, sections)


def _table(rows: Rows, left: Collection[int]) -> Html:
    return html_table(rows[0], rows[1:], left)


def _other_terms(book: Book) -> list[tuple[str, str]]:
    """The terms that the table of trades does not show, with the trades that have them."""
    ids: dict[str, list[str]] = {}
    for trade in book.trades:
        if isinstance(trade.contract, Cds):
            ids.setdefault(given_keys(trade.contract, _OWN_TERMS), []).append(trade.id)
    usual = max(ids, key=lambda terms: len(ids[terms]), default="")
    others = [(trade, terms) for terms, listed in ids.items() if terms != usual for trade in listed]
    return [("all others" if others else "all", usual), *others] if ids else []
