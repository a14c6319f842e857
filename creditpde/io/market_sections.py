"""A job's sections that may name market files. The table reader is imported only when one does."""

from collections.abc import Mapping
from pathlib import Path

from creditpde.errors import InputError
from creditpde.market.environment import Market

_DISCOUNT = "discount_"
_QUOTES = "quotes_"
_HISTORY = "history_"
TABLE_OPTIONS = ("date_order", "decimal", "encoding", "sheet", "columns")
DISCOUNT_OPTIONS = ("convention", "kind", "unit", "compounding", "name", *TABLE_OPTIONS)
QUOTE_OPTIONS = ("kind", "unit", "tier", "currency", "clause", "tenor", *TABLE_OPTIONS)
HISTORY_OPTIONS = ("unit", "tier", "currency", "clause", "tenor", *TABLE_OPTIONS)


def read_market(section: object, folder: Path) -> tuple[Market, tuple[str, ...]]:
    """The `[market]` table, with the files that it names read from `folder`, and notices of what was read."""
    if not isinstance(section, Mapping):
        return Market.from_section(section, "market"), ()
    values = dict(section)
    _read_history(values, folder)
    options = _take(values, _DISCOUNT, DISCOUNT_OPTIONS)
    file = values.pop("discount", None)
    market = Market.from_section(values, "market")
    if file is None:
        _refuse_unused(options, f"market.{_DISCOUNT}", "market.discount")
        return market, ()
    if not isinstance(file, str):
        raise InputError(f"market.discount = {file!r:.80}: it should be the name of a file of rates")
    if market.rate is not None:
        raise InputError("market: give rate or discount, not both")
    from creditpde.io.rate_file import read_rates
    from creditpde.io.tables.reading import Reading

    reading = Reading(options, lambda key: "market.date" if key == "date" else f"market.{_DISCOUNT}{key}")
    curve = read_rates(folder / file, market.date, reading)
    return market.replace(discount=curve), curve.notices


def _read_history(values: dict[str, object], folder: Path) -> None:
    """Put the history in place of its file's name and its options. What the reading has to say stays with it."""
    options, file = _take(values, _HISTORY, HISTORY_OPTIONS), values.get("history")
    if file is None:
        _refuse_unused(options, f"market.{_HISTORY}", "market.history")
        return
    if not isinstance(file, str):
        raise InputError(f"market.history = {file!r:.80}: it should be the name of a file of spreads")
    from creditpde.io.history_file import spread_history

    values["history"] = spread_history(folder / file, options, lambda key: f"market.{_HISTORY}{key}")


def read_name(section: object, place: str, folder: Path, market: Market) -> tuple[object, tuple[str, ...]]:
    """A name's table with the quotes, and any missing recovery, of the file that it names; and notices."""
    if not isinstance(section, Mapping):
        return section, ()
    values = dict(section)
    options = _take(values, _QUOTES, QUOTE_OPTIONS)
    if "quotes" in values and "quotes_bp" in values:
        raise InputError(f"{place}: give quotes or quotes_bp, not both")
    file = values.pop("quotes_bp") if isinstance(values.get("quotes_bp"), str) else values.pop("quotes", None)
    if file is None:
        _refuse_unused(options, f"{place}.{_QUOTES}", f"{place}.quotes")
        return values, ()
    if not isinstance(file, str):
        raise InputError(f"{place}.quotes = {file!r:.80}: it should be a file's name; a table goes in quotes_bp")
    from creditpde.io.quote_file import quoted_section

    return quoted_section(folder / file, values, options, place, market)


def _take(values: dict[str, object], prefix: str, keys: tuple[str, ...]) -> dict[str, object]:
    return {key: values.pop(prefix + key) for key in keys if prefix + key in values}


def _refuse_unused(options: Mapping[str, object], prefix: str, file_key: str) -> None:
    if options:
        raise InputError(f"{prefix}{next(iter(options))} says how to read a file, but {file_key} names none")
