"""CDS quotes from a file or a Python table."""

import datetime
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

from creditpde.contracts.terms import Term
from creditpde.errors import InputError
from creditpde.io.quote_book import NameQuotes, QuoteBook
from creditpde.io.quote_layout import KINDS, QUANTITIES, WANTED, locate_quotes
from creditpde.io.quote_names import choice_needed, chosen_names
from creditpde.io.tables.grid import folded
from creditpde.io.tables.layouts import LABELS
from creditpde.io.tables.reading import Ambiguity, Reading, listed
from creditpde.io.tables.series import Point, Series, Values, group_rows, keep_one_day
from creditpde.io.tables.table import find_in
from creditpde.io.tables.terms import Maturity
from creditpde.market.environment import Market
from creditpde.market.quotes import quoted_years
from creditpde.models.quoted import LARGEST_SPREAD_BP, MOST_QUOTES, quote_term


def read_quotes(
    source: object,
    date: datetime.date | str | None = None,
    *,
    name: str | None = None,
    tier: str | None = None,
    currency: str | None = None,
    clause: str | None = None,
    kind: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> QuoteBook:
    """Each name's quotes on `date`, from a path, a DataFrame, a dict or a list of rows.

    The options settle what the table leaves open, and `notices` says what was read. A name that cannot be read is
    listed in `failures`, and does not stop the others.
    """
    selection = {"name": name, "tier": tier, "currency": currency, "clause": clause, "kind": kind}
    form = {"unit": unit, "date_order": date_order, "decimal": decimal, "encoding": encoding, "sheet": sheet}
    return read_book(source, Market.from_section({"date": date}, "read_quotes").date, Reading(selection | form))


def read_book(
    source: object, date: datetime.date | None, reading: Reading, *, one_name: bool = False, recoveries: bool = True
) -> QuoteBook:
    """As `read_quotes`. Without `recoveries` the file's own are not looked at."""
    kind = reading.choice("kind", KINDS)
    layout = find_in(source, reading, locate_quotes, WANTED)
    place, groups = layout.table.grid.place, group_rows(layout, reading)
    day = keep_one_day(layout, groups, date, reading)
    chosen = chosen_names(groups, place, reading)
    if one_name and len(chosen) > 1:
        raise InputError(f"{place}: {choice_needed(list(chosen.values()), reading)}")
    reader = _NameReader(Values(layout, QUANTITIES, kind or "par", reading), date or day, reading, recoveries)
    names, failures, aliases = {}, {}, defaultdict(list)
    for key, series in chosen.items():
        for alias in {folded(key), *series.aliases}:
            aliases[alias].append(key)
        try:
            names[key] = reader.read(key, series)
        except Ambiguity:
            raise
        except InputError as error:
            failures[key] = str(error)
    if not names and len(failures) == 1:
        raise InputError(*failures.values())
    reader.finish()
    return QuoteBook(place, names, failures, date or day, reading.notices, dict(aliases))


def quoted_section(
    path: Path, section: Mapping[str, object], options: Mapping[str, object], place: str, date: datetime.date | None
) -> tuple[dict[str, object], tuple[str, ...]]:
    """A name's section with the keys that its quote file supplies. Those of the section come first."""
    spellings = {"name": f"{place}.name", "date": "market.date"}
    reading = Reading({**options, "name": section.get("name")}, lambda key: spellings.get(key, f"{place}.quotes_{key}"))
    book = read_book(path, date, reading, one_name=True, recoveries="recovery" not in section)
    (quotes,) = book.values()
    if quotes.recovery is not None:
        reading.note(f"{place}.recovery = {quotes.recovery:g} was taken from {book.place}")
    if quotes.kind != "par" and quotes.coupon_bp is None and "quoted_coupon_bp" not in section:
        reading.note(f"{book.place} gives no coupon, so the contract's was taken; {place}.quoted_coupon_bp sets it")
    if date is None and book.date is not None:
        reading.note(f"{book.place} is dated {book.date}, but without market.date its tenors are plain years")
    return quotes.section | dict(section), reading.notices


class _NameReader:
    def __init__(self, values: Values, date: datetime.date | None, reading: Reading, recoveries: bool) -> None:
        self._values, self._date, self._reading, self._recoveries = values, date, reading, recoveries
        self._table, self._kind = values.layout.table, reading.choice("kind", KINDS)
        self._skipped: defaultdict[str, list[str]] = defaultdict(list)
        term = values.layout.labels.get("term")
        headings = self._table.headings
        self._under_date = term is not None and term < len(headings) and LABELS.get(headings[term].key) == "date"

    def read(self, key: str, series: Series) -> NameQuotes:
        grid, rows = self._table.grid, series.rows
        if not rows:
            raise InputError(f"{grid.place}: {key} has no quotes on {self._date}")
        place = f"{grid.place}, {grid.line(rows[0])}" + (f" ({key:.60})" if key else "")
        kind = self._choose_kind(rows, place)
        quotes: dict[Term, float] = {}
        for point in self._values.points(rows, kind):
            value = self._checked(point, kind)
            if (term := self._live_term(point)) is not None and quotes.setdefault(term, value) != value:
                raise self._table.refusal(point.row, point.column, f"differs from another {term} quote")
        if not 0 < len(quotes) <= MOST_QUOTES:
            raise InputError(f"{place}: it has {len(quotes)} live quotes, and should have 1 to {MOST_QUOTES}")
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
        kind = self._kind or next((kind for kind in KINDS if kind in present), "par")
        if kind not in present:
            raise InputError(f"{place}: it has no {QUANTITIES[kind].noun}")
        if len(present) > 1 and not self._kind:
            others = " and ".join(QUANTITIES[other].noun for other in present if other != kind)
            choice = f"{QUANTITIES[kind].noun} were read, and not the {others}; {self._reading.spell('kind')} chooses"
            self._reading.note(f"{self._table.grid.place}: {choice}")
        return kind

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
