"""Maturities in a table: tenors, years or dates."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import TypeAlias

from creditpde.errors import InputError
from creditpde.io.tables.dates import Dates, date_readings
from creditpde.io.tables.grid import Cell, cell_text
from creditpde.io.tables.reading import Ambiguity, Reading
from creditpde.market.tenors import Tenor, parse_tenor
from creditpde.market.terms import LONGEST_YEARS

Maturity: TypeAlias = Tenor | float | datetime.date

_LONGEST_USUAL_YEARS = 30


class Maturities:
    """The maturities among some cells under one `heading`. A bare number is years unless that says months."""

    def __init__(self, cells: Iterable[Cell], heading: str, place: str, reading: Reading) -> None:
        distinct = list(dict.fromkeys(cells))
        self._dates = Dates(distinct, place, reading)
        self._known: dict[Cell, Maturity] = {}
        key = re.sub(r"(?<![a-z])m(ths?)?$", "months", heading.casefold().rstrip(")]"))
        self._in_months = "month" in key
        bare = [number for cell in distinct if (number := _bare_number(cell)) is not None and not date_readings(cell)]
        like_months = bool(bare) and max(bare) > _LONGEST_USUAL_YEARS and all(number % 3 == 0 for number in bare)
        self._doubtful = like_months and not re.search("month|year|yrs", key)

    def read(self, cell: Cell, where: Callable[[], str]) -> Maturity:
        if cell not in self._known:
            self._known[cell] = self._parse(cell, where())
        return self._known[cell]

    def _parse(self, cell: Cell, where: str) -> Maturity:
        text, number = cell_text(cell), _bare_number(cell)
        tenor = parse_tenor(unicodedata.normalize("NFKC", text[:40]))
        if tenor is None and date_readings(cell):
            return self._dates.read(cell, lambda: where)
        if number is not None and self._doubtful:
            raise Ambiguity(f"{where}: {text!r:.40} may be months or years; say which in the heading, or write {text}M")
        if number is not None and self._in_months:
            tenor, number = Tenor(int(number)) if number.is_integer() else None, number / 12
        if tenor is not None and tenor.years <= LONGEST_YEARS:
            return tenor
        if tenor is None and number is not None and number <= LONGEST_YEARS:
            return number
        raise InputError(
            f"{where}: {text!r:.60} should be a tenor such as 6M, years up to {LONGEST_YEARS:g}, or a date"
        )


def _bare_number(cell: Cell) -> float | None:
    text = unicodedata.normalize("NFKC", cell_text(cell)[:40]).replace(",", ".")
    return float(text) if re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", text, flags=re.ASCII) else None
