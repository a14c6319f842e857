"""Cells that know their file, row and column."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from creditpde.errors import InputError

Cell: TypeAlias = str | float | datetime.date

MOST_CELLS = 5_000_000
_GAP = re.compile(
    r"|[-–—.?]+|n[./]?[ad]\.?|nan|nat|<na>|null|none|nil|#n/a.*|#(nv|n/d|na)|#\w+(/0)?[!?]", flags=re.IGNORECASE
)


class Percentage(float):
    """A workbook's number that is shown with a % sign: 0.008 for 0.8%."""


class _Absent(str):
    """Empty text, but not a gap that the file's writer left."""


# Where tables were joined, this stands under a heading that the row's own table does not have.
ABSENT = _Absent()


@dataclass(frozen=True)
class Grid:
    """Rows of cells, which may differ in length. `row_numbers` are the rows' own in the source.

    A `transposed` grid has the source's columns as its rows. `hides_percent` says that a number may have been shown as
    a percentage without our knowing. A grid that was rearranged has an `origin`: each cell's position in the source.
    """

    place: str
    rows: Sequence[Sequence[Cell]]
    row_numbers: Sequence[int]
    separator: str | None = None
    hides_percent: bool = False
    transposed: bool = False
    origin: Callable[[int, int], str] | None = None

    def cell(self, row: int, column: int) -> Cell:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def position(self, row: int, column: int) -> str:
        return self.origin(row, column) if self.origin else f"row {self.row_numbers[row]}, column {column + 1}"

    def line(self, row: int) -> str:
        return f"{'column' if self.transposed else 'row'} {self.row_numbers[row]}"


def check_size(cells: int, place: str, remedy: str = "") -> None:
    if cells > MOST_CELLS:
        size = f"it spans about {cells:,} cells, and the limit is {MOST_CELLS:,}"
        raise InputError(f"{place} is too large: {size}{remedy}")


def as_cell(value: object) -> Cell:
    """Any value of a workbook or a DataFrame. A missing one is empty text."""
    if isinstance(value, str):
        return value.strip()
    if value is None or str(value) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, datetime.date):
        return value.date() if isinstance(value, datetime.datetime) else value
    return float(value) if isinstance(value, float) else str(value)


def is_gap(cell: Cell) -> bool:
    """Whether the cell stands for no value: empty, a dash, "#N/A" or the like."""
    return isinstance(cell, str) and _GAP.fullmatch(cell) is not None


def cell_text(cell: Cell) -> str:
    """A label, as typed. A workbook holds the identifier 17 as 17.0."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return unicodedata.normalize("NFC", cell) if isinstance(cell, str) else cell.isoformat()


def folded(text: str) -> str:
    """A label without the differences that its writer did not mean: case, width and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
