"""Dates in any usual spelling. One column has one order of day and month."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache

from creditpde.errors import InputError
from creditpde.io.tables.grid import Cell, cell_text
from creditpde.io.tables.reading import Ambiguity, Reading
from creditpde.market.dates import DAY, EARLIEST, LATEST

# By the start of the name, in English, German, French, Spanish and Italian.
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|maer", "apr|avr|abr", "may|mai|mag", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott", "nov", "dec|dez|dic"),
)
_TIME = re.compile(r"(?:t|,?\s+)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*(?:z|utc|gmt|[-+]\d\d:?\d\d)?$")
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b|[年月日]")
_SERIAL_ZERO, _SERIALS = datetime.date(1899, 12, 30), range(20_000, 100_000)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first", "serial": "as spreadsheet serial numbers"}


@lru_cache(maxsize=65536)
def date_readings(cell: Cell) -> dict[str, datetime.date]:
    """The dates that the cell could be, by the order that gives each. It is empty for what is no date."""
    if isinstance(cell, datetime.date):
        return {"typed": cell}
    text = unicodedata.normalize("NFKD", cell_text(cell)[:60]).casefold()
    text = _FILLER.sub(" ", _TIME.sub("", "".join(each for each in text if not unicodedata.combining(each)))).strip()
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return {"serial": _SERIAL_ZERO + DAY * int(text[:5])} if int(text[:5]) in _SERIALS else {}
    parts = [text[:4], text[4:6], text[6:8]] if re.fullmatch(r"\d{8}(\.0)?", text) else re.findall(r"\d+|[a-z]+", text)
    if len(parts) != 3:
        return {}
    orders = ("ymd",) if len(parts[0]) == 4 and parts[0].isdigit() else ("dmy", "mdy", "ymd")
    dates = {order: _date(*(parts[order.index(field)] for field in "ymd")) for order in orders}
    return {order: date for order, date in dates.items() if date is not None}


def _date(year: str, month: str, day: str) -> datetime.date | None:
    named = next((number for number, starts in enumerate(_MONTHS, 1) if re.match(starts, month)), None)
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        century = 0 if len(year) == 4 else 1900 if int(year) >= 80 else 2000
        date = datetime.date(century + int(year), named or int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return date if EARLIEST <= date <= LATEST else None


class Dates:
    """The dates among some cells, which together show whether 03/04/2020 is in March or April."""

    def __init__(self, cells: Iterable[Cell], place: str, reading: Reading) -> None:
        self._place, self._reading = place, reading
        self._dates: dict[Cell, datetime.date] = {}
        self._noted = {"typed"}
        numeric = [cell for cell in dict.fromkeys(cells) if not re.search(r"[a-zA-Z]{3}", cell_text(cell))]
        orders = [date_readings(cell).keys() - {"ymd"} for cell in numeric]
        self._evident = {order for each in orders if len(each) == 1 for order in each} & {"dmy", "mdy"}

    def read(self, cell: Cell, where: Callable[[], str]) -> datetime.date:
        if cell not in self._dates:
            order = self._order(cell, where())
            self._dates[cell] = date_readings(cell)[order]
            if order not in self._noted:
                self._noted.add(order)
                example = f"{cell_text(cell)} is {self._dates[cell]:%d %B %Y}"
                self._reading.note(f"{self._place}: dates were read {_ORDERS[order]} ({example})")
        return self._dates[cell]

    def _order(self, cell: Cell, where: str) -> str:
        readings, text, option = date_readings(cell), cell_text(cell), self._reading.spell("date_order")
        if not readings:
            raise InputError(f"{where}: {text!r:.60} should be a date, such as 2024-03-20")
        chosen = self._reading.date_order
        if chosen in readings:
            return str(chosen)
        # A two-digit year is taken to come last unless the user says otherwise.
        orders = [order for order in readings if order != "ymd"] or ["ymd"]
        if orders[0] not in ("dmy", "mdy") or re.search(r"[a-zA-Z]{3}", text):
            return orders[0]
        if chosen is not None:
            raise InputError(f"{where}: {text!r:.60} is no date when {option} is {chosen}")
        if len(self._evident) == 1 and (evident := next(iter(self._evident))) in orders:
            return evident
        if len({readings[order] for order in orders}) == 1:
            return orders[0]
        either = " or ".join(f"{readings[order]:%d %B %Y}" for order in orders)
        raise Ambiguity(f"{where}: {text!r:.60} may be {either}; set {option} to dmy or mdy")
