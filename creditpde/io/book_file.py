"""A book's job file: TOML that names the tables of trades, quotes and pairs."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from creditpde.book.job import Book, Trade
from creditpde.contracts import Cds
from creditpde.errors import InputError
from creditpde.io import sections
from creditpde.io.book_names import BookNames
from creditpde.io.job_file import read_document
from creditpde.io.market_sections import QUOTE_OPTIONS, read_market
from creditpde.io.quote_file import read_book
from creditpde.io.sections import Table
from creditpde.io.tables.headings import vocabulary
from creditpde.io.tables.numbers import Numbers
from creditpde.io.tables.reading import Ambiguity, Reading, listed
from creditpde.io.tables.table import read_table
from creditpde.io.trade_file import PAIR_HEADINGS, note_unread_columns, read_trades
from creditpde.models.structural import Structural

Pair: TypeAlias = tuple[str, str]

SECTIONS = ("book", "market", "model", "names", "contract", "solver")
_TABLE_OPTIONS = ("date_order", "decimal", "encoding", "sheet")
_BOOK_KEYS = (
    *("trades", "pairs", "recovery", "trades_unit"),
    *(f"{table}_{option}" for table in ("trades", "pairs") for option in _TABLE_OPTIONS),
)
_PAIR_COLUMNS = vocabulary(
    **PAIR_HEADINGS,
    correlation="correlation rho",
    common_jump_share="commonjumpshare",
    collateral_threshold="collateralthreshold threshold",
)


def load_book(path: str | os.PathLike[str]) -> Book:
    """Read a book's job file. The files that it names are relative to its own folder."""
    document, folder = read_document(path), Path(path).parent
    settings = _book_section(document)
    model = sections.read_model(document.get("model", {}), folder)
    if not isinstance(model, Structural):
        raise InputError(f'model.kind = {model.kind!r}: a book is valued in the "structural" model')
    table = dict(sections.as_table(document.get("market", {}), "market"))
    file, options = table.pop("quotes", None), {key: table.pop(f"quotes_{key}", None) for key in QUOTE_OPTIONS}
    market, notices = read_market(table, folder)
    if file is None and any(value is not None for value in options.values()):
        raise InputError("market.quotes is missing, though other keys say how to read it")
    quoting = Reading(options, lambda key: "market.date" if key == "date" else f"market.quotes_{key}")
    quotes = None if file is None else read_book(_file(file, "market.quotes", folder), market.date, quoting)
    if quotes is not None and quotes.date is not None and market.date is None:
        quoting.note(f"{quotes.place} is dated {quotes.date}, but without market.date its tenors are plain years")
    names = BookNames(quotes, sections.as_table(document.get("names", {}), "names"), settings.get("recovery"))
    reading, pairing = _reading(settings, "trades"), _reading(settings, "pairs")
    trades = read_trades(_file(settings["trades"], "book.trades", folder), _shared_terms(document), reading)
    trades = [replace(each, reference=names.key(each.reference), seller=names.key(each.seller)) for each in trades]
    source = settings.get("pairs")
    source = source if source is None or isinstance(source, list) else _file(source, "book.pairs", folder)
    overrides = {} if source is None else _read_pairs(source, names.key, pairing)
    trades, models = _with_overrides(trades, model, overrides, pairing)
    firms = {name: names.firm(name) for trade in trades for name in (trade.reference, trade.seller)}
    notices += quoting.notices + reading.notices + pairing.notices + names.notices
    return Book(model, firms, trades, market, sections.read_solver(document.get("solver", {})), models, notices)


def input_files(path: Path) -> list[Path]:
    """The job file and those that it names, which no output may replace."""
    tables = [table for table in read_document(path).values() if isinstance(table, dict)]
    named = [table.get(key) for table in tables for key in ("trades", "pairs", "quotes", "discount")]
    return [path, *(path.parent / name for name in named if isinstance(name, str) and "\0" not in name)]


def _book_section(document: Table) -> Table:
    settings = sections.as_table(document.get("book", {}), "book")
    if "book" in document:
        sections.check_sections(document, SECTIONS)
    for key in settings:
        if key not in _BOOK_KEYS:
            raise InputError(f"book.{key:.80} is not a known key; the keys are {', '.join(_BOOK_KEYS)}")
    if "trades" not in settings:
        raise InputError("book.trades is missing: it names the table of trades; see `creditpde example book`")
    return settings


def _file(name: object, place: str, folder: Path) -> Path:
    if not isinstance(name, str):
        raise InputError(f"{place} = {name!r:.80}: it should be the name of a file")
    return folder / name


def _reading(settings: Table, table: str) -> Reading:
    options = {key: settings.get(f"{table}_{key}") for key in (*_TABLE_OPTIONS, "unit")}
    return Reading(options, lambda key: f"book.{table}_{key}")


def _shared_terms(document: Table) -> Table:
    shared = sections.as_table(document.get("contract", {}), "contract")
    for key in ("maturity", "coupon_bp", "notional"):
        if key in shared:
            raise InputError(f"contract.{key} belongs in the table of trades; [contract] has the terms that all share")
    Cds.from_section({"maturity": 1.0, "coupon_bp": 0.0, **shared}, "contract")
    return shared


def _read_pairs(
    source: object, key: Callable[[str], str], reading: Reading
) -> dict[Pair, dict[str, float] | InputError]:
    table = read_table(source, reading, _PAIR_COLUMNS, PAIR_HEADINGS)
    columns = table.columns(_PAIR_COLUMNS)
    note_unread_columns(table, columns, reading)
    reference, seller = columns.pop("reference"), columns.pop("seller")
    numbers = Numbers(table, columns.values(), reading)
    found: dict[Pair, dict[str, float] | InputError] = {}
    for row in table.body:
        pair = key(table.text(row, reference)), key(table.text(row, seller))
        try:
            table.check_width(row)
            values = {}
            for role, column in columns.items():
                if number := numbers.read(row, column):
                    unit = number[1] or table.headings[column].unit
                    values[role] = number[0] / {"percent": 100, "bp": 10_000}.get(unit or "", 1)
            if found.setdefault(pair, values) != values:
                raise table.refusal(row, reference, "is listed twice with this seller, with different values")
        except Ambiguity:
            raise
        except InputError as error:
            found[pair] = error
    return found


def _with_overrides(
    trades: list[Trade], model: Structural, overrides: Mapping[Pair, dict[str, float] | InputError], reading: Reading
) -> tuple[list[Trade], dict[Pair, Structural]]:
    """A pair whose row is bad fails its trades, since the book's own model is not the one that was meant for them."""
    models, changed = {}, []
    for trade in trades:
        pair, contract = (trade.reference, trade.seller), trade.contract
        if isinstance(values := overrides.get(pair), InputError):
            contract = values
        elif values and isinstance(contract, Cds):
            keys, place = dict(values), "book.pairs[{:.60}, {:.60}]".format(*pair)
            try:
                if (threshold := keys.pop("collateral_threshold", None)) is not None:
                    contract = Cds.from_section(dict(contract) | {"collateral_threshold": threshold}, place)
                models[pair] = Structural.from_section(dict(model) | keys, place)
            except InputError as error:
                contract = error
        changed.append(replace(trade, contract=contract))
    traded = {(trade.reference, trade.seller) for trade in trades}
    if idle := [" with ".join(pair) for pair in overrides if pair not in traded]:
        reading.note(f"book.pairs: no trade is on {listed(idle, '; ')}")
    return changed, models
