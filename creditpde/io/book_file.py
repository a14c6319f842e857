"""A book's job file: TOML that names the tables of trades, quotes, pairs and agreements."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from creditpde.book.job import SHARE_LIMITS, Book, Trade
from creditpde.contracts import Cds
from creditpde.errors import InputError
from creditpde.io import sections
from creditpde.io.book_agreements import with_agreements
from creditpde.io.book_names import BookNames
from creditpde.io.job_file import read_document
from creditpde.io.market_sections import QUOTE_OPTIONS, TABLE_OPTIONS, read_market
from creditpde.io.quote_file import read_book
from creditpde.io.sections import Table
from creditpde.io.tables.money import Money
from creditpde.io.tables.numbers import Numbers, is_number
from creditpde.io.tables.reading import Ambiguity, Reading, listed
from creditpde.io.tables.records import read_records
from creditpde.io.tables.roles import Role
from creditpde.io.trade_columns import REFERENCE, SELLER, THRESHOLD
from creditpde.io.trade_file import read_trades
from creditpde.models.kinds import book_family
from creditpde.sections import Model, Name

Pair: TypeAlias = tuple[str, str]

SECTIONS = ("book", "market", "model", "names", "contract", "solver")
TRADE_KEYS = ("maturity", "coupon_bp", "notional")
BOOK_KEYS = (
    *("trades", "pairs", "agreements", "own", *SHARE_LIMITS, "recovery", "trades_unit"),
    *(f"{table}_{option}" for table in ("trades", "pairs", "agreements") for option in TABLE_OPTIONS),
)
_PAIR_COLUMNS = (
    REFERENCE,
    SELLER,
    Role("correlation", "correlation rho corr assetcorrelation", is_number, hint="correl"),
    Role("common_jump_share", "commonjumpshare jumpshare", is_number, hint="jump"),
    THRESHOLD,
)


def load_book(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, str] | Sequence[str] | None = None,
    what_if: str | os.PathLike[str] | None = None,
) -> Book:
    """Read a book's job file.

    Args:
        path: Of a TOML file with a `[book]` section. The files that it names are relative to its own folder.
        columns: The heading of the trades for each meaning, in place of `book.trades_columns`.
        what_if: A table of new trades, which is read as the book's own is.
    """
    document, folder = read_document(path), Path(path).parent
    settings = {**_book_section(document), **({"trades_columns": columns} if columns else {})}
    model = sections.read_model(document.get("model", {}), folder)
    name_class = book_family(model).name or Name
    table = dict(sections.as_table(document.get("market", {}), "market"))
    file, options = table.pop("quotes", None), {key: table.pop(f"quotes_{key}", None) for key in QUOTE_OPTIONS}
    market, notices = read_market(table, folder)
    if file is None and any(value is not None for value in options.values()):
        raise InputError("market.quotes is missing, though other keys say how to read it")
    quoting = Reading(options, lambda key: "market.date" if key == "date" else f"market.quotes_{key}")
    quotes = None if file is None else read_book(_file(file, "market.quotes", folder), market.date, quoting)
    if quotes is not None and quotes.date is not None and market.date is None:
        quoting.note(f"{quotes.place} is dated {quotes.date}, but without market.date its tenors are plain years")
    names = BookNames(
        name_class, quotes, sections.as_table(document.get("names", {}), "names"), settings.get("recovery"), market
    )
    reading, pairing, agreeing = (_reading(settings, table) for table in ("trades", "pairs", "agreements"))
    shared, own = _shared_terms(document), _own_name(settings, names)
    listing = _file(settings["trades"], "book.trades", folder)
    trades = read_trades(listing, shared, market.date, names.key, reading)
    booked = len(trades)
    if what_if is not None:
        trades += read_trades(Path(what_if), shared, market.date, names.key, reading)
    source = _table(settings, "pairs", folder)
    overrides = {} if source is None else _read_pairs(source, names.key, pairing)
    trades, models = _with_overrides(trades, model, overrides, own, pairing)
    if (source := _table(settings, "agreements", folder)) is not None:
        trades = with_agreements(trades, source, _any_contract(shared), names.key, agreeing)
    traded = [name for trade in trades for name in (trade.reference, trade.seller)]
    by_name = {name: names.section(name) for name in [*traded, *filter(None, [own])]}
    notices += quoting.notices + reading.notices + pairing.notices + agreeing.notices + names.notices
    solver = sections.read_solver(document.get("solver", {}))
    netting: dict[str, Any] = {key: settings[key] for key in SHARE_LIMITS if key in settings}
    new_trades = trades[booked:] or ()
    return Book(
        model, by_name, trades[:booked], market, solver, models, notices, own=own, new_trades=new_trades, **netting
    )


def _book_section(document: Table) -> Table:
    settings = sections.as_table(document.get("book", {}), "book")
    if "book" in document:
        sections.check_sections(document, SECTIONS)
    for key in settings:
        if key not in BOOK_KEYS:
            raise InputError(f"book.{key:.80} is not a known key; the keys are {', '.join(BOOK_KEYS)}")
    if "trades" not in settings:
        raise InputError("book.trades is missing: it names the table of trades; see `creditpde example book`")
    return settings


def _file(name: object, place: str, folder: Path) -> Path:
    if not isinstance(name, str):
        raise InputError(f"{place} = {name!r:.80}: it should be the name of a file")
    return folder / name


def _table(settings: Table, key: str, folder: Path) -> object | None:
    """A file, or entries in the job itself."""
    source = settings.get(key)
    if key == "agreements" and isinstance(source, Mapping):
        source = [
            {"netting_set": name, **sections.as_table(each, f"book.agreements.{name:.80}")}
            for name, each in source.items()
        ]
    return source if source is None or isinstance(source, list) else _file(source, f"book.{key}", folder)


def _own_name(settings: Table, names: BookNames) -> str | None:
    if (own := settings.get("own")) is None:
        return None
    if not isinstance(own, str) or not own:
        raise InputError(f"book.own = {own!r:.80}: it should be our name, as the quotes or [names] have it")
    if isinstance(section := names.section(names.key(own)), InputError):
        raise InputError(f"book.own = {own!r:.80}: {section}")
    return names.key(own)


def _reading(settings: Table, table: str) -> Reading:
    options = {key: settings.get(f"{table}_{key}") for key in (*TABLE_OPTIONS, "unit")}
    return Reading(options, lambda key: f"book.{table}_{key}")


def _shared_terms(document: Table) -> Table:
    shared = sections.as_table(document.get("contract", {}), "contract")
    for key in TRADE_KEYS:
        if key in shared:
            raise InputError(f"contract.{key} belongs in the table of trades; [contract] has the terms that all share")
    _any_contract(shared)
    return shared


def _any_contract(shared: Table) -> Cds:
    return Cds.from_section({"maturity": 1.0, "coupon_bp": 0.0, **shared}, "contract")


def _read_pairs(
    source: object, key: Callable[[str], str], reading: Reading
) -> dict[Pair, dict[str, float] | InputError]:
    records = read_records(source, reading, _PAIR_COLUMNS, ("reference", "seller"))
    table, columns = records.table, dict(records.columns)
    reference, seller = columns.pop("reference"), columns.pop("seller")
    numbers, threshold = Numbers(table, columns.values(), reading), columns.pop(THRESHOLD.name, None)
    thresholds = None if threshold is None else Money(table, threshold, reading, tuple(columns.values()))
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
            if thresholds and (amount := thresholds.read(row)) is not None:
                values[THRESHOLD.name] = amount
            if found.setdefault(pair, values) != values:
                raise table.refusal(row, reference, "is listed twice with this seller, with different values")
        except Ambiguity:
            raise
        except InputError as error:
            found[pair] = error
    return found


def _with_overrides(
    trades: list[Trade],
    model: Model,
    overrides: Mapping[Pair, dict[str, float] | InputError],
    own: str | None,
    reading: Reading,
) -> tuple[list[Trade], dict[Pair, Model]]:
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
                models[pair] = type(model).from_section(model.given | keys, place)
            except InputError as error:
                contract = error
        changed.append(replace(trade, contract=contract))
    traded = {(trade.reference, trade.seller) for trade in trades}
    for pair, values in ((pair, values) for pair, values in overrides.items() if pair[0] == own):
        if isinstance(values, InputError):
            raise values
        models[pair] = type(model).from_section(model.given | values, "book.pairs[{:.60}, {:.60}]".format(*pair))
        traded.add(pair)
    if idle := [" with ".join(pair) for pair in overrides if pair not in traded]:
        reading.note(f"book.pairs: no trade is on {listed(idle, '; ')}")
    return changed, models
