"""From one name's rows of a table to its checked quotes."""

import datetime
from collections import defaultdict
from functools import lru_cache

from creditpde.errors import InputError
from creditpde.io.quote_book import NameQuotes
from creditpde.io.quote_layout import HEADINGS, KINDS, QUANTITIES
from creditpde.io.tables.headings import read_heading
from creditpde.io.tables.layouts import LABELS
from creditpde.io.tables.reading import Reading, listed
from creditpde.io.tables.series import Series
from creditpde.io.tables.terms import Maturity
from creditpde.io.tables.values import Point, Values
from creditpde.market.quotes import quoted_years
from creditpde.market.terms import Term
from creditpde.quoted import LARGEST_SPREAD_BP, MOST_QUOTES, quote_term

_SMALLEST_CURVE_BP = 1.0


class NameReader:
    def __init__(self, values: Values, date: datetime.date | None, reading: Reading, recoveries: bool) -> None:
        self._values, self._date, self._reading, self._recoveries = values, date, reading, recoveries
        self._table, self._kind = values.layout.table, reading.choice("kind", KINDS)
        self._skipped: defaultdict[str, list[str]] = defaultdict(list)
        term = values.layout.labels.get("term")
        headings = self._table.headings
        self._under_date = term is not None and term < len(headings) and LABELS.get(headings[term].key) == "date"

    def read(self, key: str, series: Series) -> NameQuotes:
        grid, rows = self._table.grid, series.rows
        if series.fault:
            raise series.fault
        if not rows:
            raise InputError(f"{grid.place}: {key} has no quotes on {self._date}")
        place = f"{grid.place}, {grid.line(rows[0])}" + (f" ({key:.60})" if key else "")
        kind = self._choose_kind(rows, place)
        quotes: dict[Term, float] = {}
        for point in self._values.points(self._rows_of_kind(rows, kind), kind):
            value = self._checked(point, kind)
            if (term := self._live_term(point)) is not None and quotes.setdefault(term, value) != value:
                raise self._table.refusal(point.row, point.column, f"differs from another {term} quote")
        if not 0 < len(quotes) <= MOST_QUOTES:
            raise InputError(f"{place}: it has {len(quotes)} live quotes, and should have 1 to {MOST_QUOTES}")
        if kind != "upfront" and 0 < max(quotes.values()) < _SMALLEST_CURVE_BP and not self._reading.unit:
            reason = f"its spreads are all below {_SMALLEST_CURVE_BP:g} bp, which suggests another unit"
            raise InputError(f"{place}: {reason}; {self._reading.spell('unit')} sets it")
        recovery = self._values.constant(rows, "recovery") if self._recoveries else None
        if recovery and not 0 <= recovery.value < 1:
            raise self._table.refusal(recovery.row, recovery.column, "should be a recovery from 0 to below 100%")
        coupon = self._values.constant(rows, "coupon") if kind != "par" else None
        coupon_bp = self._checked(coupon, "coupon") if coupon else None
        return NameQuotes(key, KINDS[kind], quotes, _tidy(recovery.value) if recovery else None, coupon_bp, place)

    def finish(self) -> None:
        self._values.note_gaps()
        for reason, terms in self._skipped.items():
            self._reading.note(f"{self._table.grid.place}: skipped, {reason}: {listed(terms)}")

    def _choose_kind(self, rows: list[int], place: str) -> str:
        present = self._values.kinds(rows)
        kind: str = self._kind or next((kind for kind in KINDS if kind in present), "par")
        if kind not in present:
            raise InputError(f"{place}: it has no {QUANTITIES[kind].noun}")
        if len(present) > 1 and not self._kind:
            others = " and ".join(QUANTITIES[other].noun for other in present if other != kind)
            choice = f"{QUANTITIES[kind].noun} were read, and not the {others}; {self._reading.spell('kind')} chooses"
            self._reading.note(f"{self._table.grid.place}: {choice}")
        return kind

    def _rows_of_kind(self, rows: list[int], kind: str) -> list[int]:
        """A column may say row by row what kind of quote each is."""
        column = self._values.layout.labels.get("instrument")
        stated = [HEADINGS.get(read_heading(self._table.cell(row, column)).key, kind) for row in rows]
        others = [row for row, each in zip(rows, stated, strict=True) if each != kind]
        if others and column is not None and not self._kind:
            reason = f"is not one of the {QUANTITIES[kind].noun}; {self._reading.spell('kind')} chooses what to read"
            raise self._table.refusal(others[0], column, reason)
        return [row for row, each in zip(rows, stated, strict=True) if each == kind]

    def _checked(self, point: Point, kind: str) -> float:
        low, high, unit = (-1000, 100, "points") if kind == "upfront" else (0, LARGEST_SPREAD_BP, "bp")
        value = _tidy(point.value * (100 if kind == "upfront" else 1e4))
        if not low <= value <= high:
            raise self._table.refusal(point.row, point.column, f"is {value:g} {unit}; it should be {low} to {high:.0f}")
        return value

    def _live_term(self, point: Point) -> Term | None:
        if self._under_date and isinstance(point.maturity, datetime.date) and point.maturity.day != 20:
            reason = "is under a heading of dates that are not CDS maturities; head the values with their tenor"
            raise self._table.refusal(point.row, point.column, reason)
        try:
            term, obstacle = _usable_term(point.maturity, self._date)
        except InputError as error:
            raise InputError(f"{self._table.where(point.row, point.column)}: {error}") from None
        if obstacle:
            self._skipped[obstacle].append(str(term))
        return None if obstacle else term


@lru_cache(maxsize=4096)
def _usable_term(maturity: Maturity, date: datetime.date | None) -> tuple[Term, str | None]:
    """The term, and any reason why no contract trades at it."""
    term = quote_term(f"{maturity:.12f}" if isinstance(maturity, float) else maturity)
    if date is not None and isinstance(term, str) and term.endswith("M") and int(term[:-1]) % 3:
        return term, "as not a multiple of 3M"
    matured = term == "0M" if date is None else quoted_years(term, date) <= 0
    return term, "as already matured" if matured else None


def _tidy(value: float) -> float:
    """Without the last bit that a change of unit disturbs."""
    return float(f"{value:.15g}")
