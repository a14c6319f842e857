"""The readable report of `hedges` on a book."""

from collections.abc import Sequence

from creditpde.book.hedging import BookHedges, NettedSensitivity
from creditpde.book.job import Book
from creditpde.display.numbers import decimals_for, error_bar, fixed
from creditpde.report.layout import blocks, remarks, table
from creditpde.report.netting import MOST_ROWS, Rows, heading
from creditpde.report.titles import shortened

_MOST_NAMES = 40
_REST = "--json has"


def hedges_title(book: Book, hedges: BookHedges) -> list[str]:
    count, today = len(hedges.netting_sets), f", as of {book.market.date}" if book.market.date else ""
    amounts = [f"{key.upper()} {_cell(getattr(hedges, key), hedges.error_estimate)}" for key in adjustments(book)]
    return [
        f"Hedges of a book with {count:,} netting set{'s' * (count != 1)}{today}; {book.model.kind} model",
        f"Netted {' and '.join(amounts)}",
    ]


def adjustments(book: Book) -> list[str]:
    return ["cva"] if book.own is None else ["cva", "dva"]


def largest_first(hedges: BookHedges, key: str, risk: str) -> list[NettedSensitivity]:
    """A row for each name: its jump to default, or its spreads at all tenors."""
    rows = [row for row in hedges.sensitivities if row.risk == risk and row.tenor in ("all", None)]
    return sorted(rows, key=lambda row: -abs(getattr(row, key)))


def book_hedges_report(book: Book, hedges: BookHedges) -> str:
    tables = []
    for key in adjustments(book):
        spreads, jumps = (largest_first(hedges, key, risk) for risk in ("spread", "jump_to_default"))
        title = f"The {key.upper()}'s change for a rise of one unit in a name's quotes"
        tables.append(
            [heading(title, spreads, _MOST_NAMES, _REST), *table(_spread_rows(hedges, key, spreads), (0, 1))]
            * bool(spreads)
        )
        title = f"The {key.upper()}'s change if a name defaults now"
        rows = [[shortened(row.name), _cell(getattr(row, key), row.error_estimate)] for row in jumps[:MOST_ROWS]]
        tables.append([heading(title, jumps, rest=_REST), *table([["name", "change"], *rows])] * bool(jumps))
    failures = [f"{row.trade.id:.40}: {row.error}" for row in hedges.failures]
    return blocks(
        hedges_title(book, hedges),
        *tables,
        remarks(heading("Not valued", failures, rest=_REST), failures[:MOST_ROWS]),
        remarks(heading("Assumed", hedges.assumptions, 4, _REST), hedges.assumptions[:4]),
        remarks("Notices", hedges.notices),
    )


def _spread_rows(hedges: BookHedges, key: str, names: Sequence[NettedSensitivity]) -> Rows:
    """The tenors of the name that has most come first, since they are in order."""
    cells: dict[str, dict[str, str]] = {row.name: {} for row in names[:_MOST_NAMES]}
    for row in hedges.sensitivities:
        if row.name in cells and row.tenor:
            cells[row.name][row.tenor] = _cell(getattr(row, key), row.error_estimate)
    every = (tenor for each in sorted(cells.values(), key=len, reverse=True) for tenor in each)
    tenors = list(dict.fromkeys(["all", *every]))
    rows = [
        [shortened(row.name), row.unit, *(cells[row.name].get(tenor, "") for tenor in tenors)]
        for row in names[:_MOST_NAMES]
    ]
    return [["name", "unit", "all tenors", *tenors[1:]], *rows]


def _cell(amount: float, error: float | None) -> str:
    """To the error's second digit."""
    if not error:
        return fixed(amount, decimals_for(None, abs(amount))) if amount else "0"
    return f"{fixed(amount, decimals_for(error / 10))} ± {error_bar(error)}"
