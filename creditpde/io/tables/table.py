"""A grid with its header found."""

import os
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from creditpde.errors import InputError
from creditpde.io.tables.delimited import separators, split_text
from creditpde.io.tables.grid import Cell, Grid, cell_text, is_gap
from creditpde.io.tables.headings import Heading, read_heading
from creditpde.io.tables.objects import object_grid
from creditpde.io.tables.reading import Reading, listed
from creditpde.io.tables.workbook import is_workbook, sheets
from creditpde.io.text import decode, read_bytes

Found = TypeVar("Found")

HEADER_WITHIN = 100
_SAMPLE_CHARACTERS = 2_000_000
_RULE = re.compile(r"[-=:+`\s]*")


@dataclass(frozen=True)
class Table:
    """`body` lists the grid's rows of data. `title` is whatever stands above the header."""

    grid: Grid
    headings: tuple[Heading, ...]
    body: tuple[int, ...]
    title: str = ""

    def cell(self, row: int, column: int | None) -> Cell:
        return "" if column is None else self.grid.cell(row, column)

    def text(self, row: int, column: int | None) -> str:
        return cell_text(self.cell(row, column))

    def columns(self, roles: Mapping[str, str]) -> dict[str, int]:
        """The column of each role in a `vocabulary` that the table has: that with the best heading."""
        keys = [None if heading.tenor else heading.key for heading in self.headings]
        return {role: keys.index(key) for key, role in reversed(list(roles.items())) if key in keys}

    def where(self, row: int, column: int) -> str:
        heading = self.headings[column].text if column < len(self.headings) else ""
        return f"{self.grid.place}, {self.grid.position(row, column)}" + (f" ({heading:.40})" if heading else "")

    def refusal(self, row: int, column: int, reason: str) -> InputError:
        return InputError(f"{self.where(row, column)}: {self.text(row, column)!r:.60} {reason}")

    def check_width(self, row: int) -> None:
        """A separator inside an unquoted cell, such as a decimal comma, shifts every cell after it."""
        cells, width = self.grid.rows[row], len(self.headings)
        if self.grid.separator and len(cells) > width and any(cell != "" for cell in cells[width:]):
            extra = next(column for column in range(width, len(cells)) if cells[column] != "")
            reason = f"lies beyond the header; a cell with {self.grid.separator!r} in it needs quotation marks"
            raise self.refusal(row, extra, reason)


def table_at(grid: Grid, header: int) -> Table:
    """The table under row `header`, without its row of units, rules, comments and repeats of the header."""
    cells = grid.rows[header]
    headings = [read_heading(cell) for cell in cells]
    body = [row for row in range(header + 1, len(grid.rows)) if grid.rows[row] != cells and _is_data(grid, row)]
    below = [read_heading(cell) for cell in grid.rows[body[0]]] if body else []
    if any(each.unit for each in below) and not any(re.search(r"\d", each.text) for each in below):
        for column, (heading, unit) in enumerate(zip(headings, below, strict=False)):
            headings[column] = replace(heading, unit=unit.unit or heading.unit)
        del body[0]
    title = " ".join(cell_text(cell) for row in grid.rows[:header] for cell in row)
    return Table(grid, tuple(headings), tuple(body), title)


def _is_data(grid: Grid, row: int) -> bool:
    cells = grid.rows[row]
    first = cells[0] if cells else ""
    if not isinstance(first, str):
        return True
    if first.startswith(("#", "//")) and not is_gap(first) and not re.match(r"#\d+$", first):
        return False
    return not all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in cells)


def read_table(source: object, reading: Reading, roles: Mapping[str, str], required: Collection[str]) -> Table:
    """The table whose header has a column for each `required` role of a `vocabulary`."""

    def locate(grid: Grid) -> Table | None:
        for row, cells in enumerate(grid.rows[:HEADER_WITHIN]):
            if set(required) <= {roles.get(read_heading(cell).key) for cell in cells}:
                return table_at(grid, row)
        return None

    return find_in(source, reading, locate, f"a header with the columns {', '.join(required)}")


def find_in(source: object, reading: Reading, locate: Callable[[Grid], Found | None], wanted: str) -> Found:
    """What `locate` finds in a file or a Python table, under whichever separator or on whichever sheet it lies."""
    if not isinstance(source, str | os.PathLike):
        grid = object_grid(source)
        place, found = grid.place, locate(grid)
    else:
        place, data = Path(source).name, read_bytes(source)
        if not data.strip():
            raise InputError(f"{place} is empty; it should have {wanted}")
        found = (_in_workbook if is_workbook(data) else _in_text)(data, place, reading, locate)
    if found is None:
        raise InputError(f"{place}: no table was found in its first {HEADER_WITHIN} rows; it should have {wanted}")
    return found


def _in_workbook(data: bytes, place: str, reading: Reading, locate: Callable[[Grid], Found | None]) -> Found | None:
    tables = {name: found for name, grid in sheets(data, place, reading) if (found := locate(grid)) is not None}
    if len(tables) > 1:
        raise InputError(f"{place} has tables on the sheets {listed(tables)}; choose one with {reading.spell('sheet')}")
    return next(iter(tables.values()), None)


def _in_text(data: bytes, place: str, reading: Reading, locate: Callable[[Grid], Found | None]) -> Found | None:
    if reading.option("sheet") is not None:
        raise InputError(f"{reading.spell('sheet')} is for a workbook, and {place} is text")
    text, guessed = decode(data, place, reading.option("encoding"))
    if guessed:
        reading.note(
            f"{place} is not plain Unicode, and was read as {guessed}; {reading.spell('encoding')} names another"
        )
    for separator in separators(text):
        if locate(split_text(text[:_SAMPLE_CHARACTERS], separator, place, 2 * HEADER_WITHIN)) is not None:
            return locate(split_text(text, separator, place))
    return None
