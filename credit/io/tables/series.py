"""A layout's rows as curves: one day's values by maturity for each name."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from creditpde.errors import InputError
from creditpde.io.tables.dates import Dates
from creditpde.io.tables.grid import Cell, folded, is_gap
from creditpde.io.tables.layouts import LABELS, Layout, ValueColumn
from creditpde.io.tables.numbers import Numbers
from creditpde.io.tables.reading import Reading, listed
from creditpde.io.tables.terms import Maturities, Maturity
from creditpde.io.tables.units import Amounts, Quantity

QUALIFIERS = ("tier", "currency", "clause")
_SUMMARIES = frozenset(("total", "totals", "grand total", "sum", "average", "mean"))


@dataclass
class Series:
    """The rows of one name, tier, currency and clause. `aliases` are all that the file calls it, folded."""

    name: str
    qualifiers: tuple[str, ...]
    aliases: set[str]
    rows: list[int] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Point:
    """A value as a decimal, and its cell."""

    maturity: Maturity
    value: float
    row: int
    column: int


def group_rows(layout: Layout, reading: Reading) -> list[Series]:
    """In the file's order. Down a column of maturities, a name written once serves the rows below it."""
    table, labels = layout.table, layout.labels
    other_names = [index for index, each in enumerate(table.headings) if LABELS.get(each.key) == "name"]
    groups: dict[tuple[str, ...], Series] = {}
    skipped, filled, series = [], [], None
    for row in table.body:
        if _is_remark(layout, row):
            skipped.append(table.grid.line(row))
            continue
        name = table.text(row, labels.get("name"))
        if not name and "name" in labels and "term" in labels and series is not None:
            filled.append(table.grid.line(row))
        else:
            name = name or (table.grid.line(row) if "name" in labels else "")
            qualifiers = tuple(table.text(row, labels.get(role)) for role in QUALIFIERS)
            key = tuple(map(folded, (name, *qualifiers)))
            if key not in groups:
                aliases = {key[0], *(folded(table.text(row, index)) for index in other_names)}
                groups[key] = Series(name, qualifiers, aliases - {""})
            series = groups[key]
        series.rows.append(row)
    if skipped:
        reading.note(f"{table.grid.place}: skipped, as holding no quote: {listed(skipped)}")
    if filled:
        reading.note(f"{table.grid.place}: the name above was taken for {listed(filled)}")
    if not groups:
        raise InputError(f"{table.grid.place} has a header but no values under it")
    return list(groups.values())


def _is_remark(layout: Layout, row: int) -> bool:
    """A footnote or a total. Total is also a company, so the word counts only outside the column of names."""
    filled = [(index, cell) for index, cell in enumerate(layout.table.grid.rows[row]) if cell != ""]
    index, first = filled[0]
    if len(filled) == 1 and all(index != column.index for column in layout.values):
        return True
    if not isinstance(first, str) or first.casefold().rstrip(":") not in _SUMMARIES:
        return False
    term = layout.labels.get("term")
    return index != layout.labels.get("name") or (term is not None and layout.table.cell(row, term) == "")


def keep_one_day(
    layout: Layout, groups: list[Series], date: datetime.date | None, reading: Reading
) -> datetime.date | None:
    """Drop the rows of a history's other days, and return the day that is left."""
    table, column, place = layout.table, layout.labels.get("date"), layout.table.grid.place
    if column is None:
        return None
    first_rows = {table.cell(row, column): row for series in reversed(groups) for row in reversed(series.rows)}
    dates = Dates(first_rows, place, reading)
    days = {cell: dates.read(cell, table.where(row, column)) for cell, row in first_rows.items() if cell != ""}
    distinct = sorted(set(days.values()))
    if len(distinct) <= 1:
        if distinct and date not in (None, distinct[0]):
            reading.note(f"{place} is dated {distinct[0]}, and its quotes were used as of {date}")
        return distinct[0] if distinct else None
    if "" in first_rows:
        raise table.refusal(first_rows[""], column, "should be a date, since the file has several")
    if date is None or date not in distinct:
        nearest = "" if date is None else f", and the nearest to {date} is {min(distinct, key=lambda d: abs(d - date))}"
        span = f"{len(distinct)} dates from {distinct[0]} to {distinct[-1]}"
        raise InputError(f"{place} has {span}{nearest}; set {reading.spell('date')} to one of them")
    for series in groups:
        series.rows = [row for row in series.rows if days[table.cell(row, column)] == date]
    reading.note(f"{place}: of its {len(distinct)} dates, {date} was read")
    return date


class Values:
    """Reads the points of a layout. `quantities` describes each kind of value, and each label that is a number."""

    def __init__(self, layout: Layout, quantities: Mapping[str, Quantity], plain_kind: str, reading: Reading) -> None:
        self.layout, self._reading = layout, reading
        self.gaps: list[str] = []
        table, term = layout.table, layout.labels.get("term")
        self.columns: dict[str, list[ValueColumn]] = {}
        for column in layout.values:
            self.columns.setdefault(column.kind or plain_kind, []).append(column)
        indices = {kind: [column.index for column in columns] for kind, columns in self.columns.items()}
        indices |= {role: [index] for role, index in layout.labels.items() if role in quantities}
        numbers = Numbers(table, [index for each in indices.values() for index in each], reading)
        self._amounts = {
            kind: Amounts(table, each, quantities[kind], numbers, reading) for kind, each in indices.items()
        }
        self._headings: dict[int, Cell] = {
            column.index: str(table.headings[column.index].tenor or table.headings[column.index].text)
            for column in layout.values
        }
        cells = self._headings.values() if term is None else (table.cell(row, term) for row in table.body)
        heading = "" if term is None or term >= len(table.headings) else table.headings[term].text
        self._maturities = Maturities(cells, heading, table.grid.place, reading)

    def kinds(self, rows: list[int]) -> list[str]:
        """Those of which the rows have any value."""
        cell = self.layout.table.cell
        return [
            kind
            for kind, columns in self.columns.items()
            if any(not is_gap(cell(row, column.index)) for row in rows for column in columns)
        ]

    def points(self, rows: list[int], kind: str) -> list[Point]:
        """A bid and an ask come as their mid. A value given twice must agree with itself."""
        table = self.layout.table
        sides: dict[Maturity, dict[str, Point]] = {}
        for row in rows:
            table.check_width(row)
            for column in self.columns[kind]:
                value = self._amounts[kind].read(row, column.index)
                if value is None:
                    if len(self.columns) == 1 or table.cell(row, column.index) != "":
                        self.gaps.append(table.grid.position(row, column.index))
                    continue
                point = Point(self._maturity(row, column.index), value, row, column.index)
                first = sides.setdefault(point.maturity, {}).setdefault(column.side, point)
                if not math.isclose(first.value, value):
                    earlier = table.grid.position(first.row, first.column)
                    raise table.refusal(row, column.index, f"differs from the {point.maturity} value at {earlier}")
        return [each["mid"] if "mid" in each else self._mid(each) for each in sides.values()]

    def constant(self, rows: list[int], role: str) -> Point | None:
        """A label that is one number for all the rows, such as the recovery."""
        table, column, first = self.layout.table, self.layout.labels.get(role), None
        for row in rows:
            if column is not None and (value := self._amounts[role].read(row, column)) is not None:
                first = first or Point(0.0, value, row, column)
                if not math.isclose(first.value, value):
                    raise table.refusal(row, column, f"differs from the {role} at {table.grid.line(first.row)}")
        return first

    def note_gaps(self) -> None:
        if self.gaps:
            self._reading.note(f"{self.layout.table.grid.place}: gaps were left out at {listed(self.gaps, '; ')}")

    def _maturity(self, row: int, column: int) -> Maturity:
        table, term = self.layout.table, self.layout.labels.get("term")
        cell = self._headings[column] if term is None else table.cell(row, term)
        return self._maturities.read(cell, lambda: table.where(row, column if term is None else term))

    def _mid(self, sides: Mapping[str, Point]) -> Point:
        table, (side, point) = self.layout.table, next(iter(sides.items()))
        if len(sides) == 2:
            self._reading.note(f"{table.grid.place}: the middle of each bid and ask was taken")
        else:
            self._reading.note(f"{table.grid.place}: where there is only the {side}, that was taken")
        return Point(point.maturity, sum(each.value for each in sides.values()) / len(sides), point.row, point.column)
