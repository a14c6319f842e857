"""The market text of the Open Source Risk Engine: a date, a key such as CDS/CREDIT_SPREAD/NAME/.../5Y, and a value."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from creditpde.io.tables.grid import Cell, Grid, cell_text
from creditpde.io.tables.headings import Heading
from creditpde.io.tables.layouts import Layout, ValueColumn
from creditpde.io.tables.table import HEADER_WITHIN, Table

_LINE = re.compile(r"(\d\S{5,10})[\s,;]+([A-Za-z_]+/[A-Za-z_]+/[^\s,;]+)[\s,;]*(.*?)[\s,;]*")
_DATE_COLUMN, _KEY_COLUMN, _VALUE_COLUMN = 1, 2, 3


@dataclass(frozen=True)
class Entry:
    """`type` is the key's first two parts, and `parts` the others."""

    number: int
    date: str
    type: str
    parts: tuple[str, ...]
    value: str


def is_ore(grid: Grid) -> bool:
    return any(_LINE.fullmatch(_line(cells)) for cells in grid.rows[:HEADER_WITHIN])


def entries(grid: Grid) -> Iterator[Entry]:
    for number, cells in zip(grid.row_numbers, grid.rows, strict=True):
        if found := _LINE.fullmatch(_line(cells)):
            first, second, *parts = found[2].split("/")
            yield Entry(number, found[1], f"{first}/{second}".upper(), tuple(parts), found[3])


def _line(cells: Sequence[Cell]) -> str:
    return " ".join(map(cell_text, cells[:8])).strip()[:400]


def ore_layout(source: Grid, rows: Sequence[tuple[Entry, str, Mapping[str, str]]], kinds: Sequence[str]) -> Layout:
    """A long table from each entry with the kind or role of its value, and the labels in its key."""
    roles = list(dict.fromkeys(["term", *(role for _, _, labels in rows for role in labels)]))
    numeric = list(dict.fromkeys(kind for _, kind, _ in rows))
    cells: list[list[Cell]] = [
        [entry.date, *(labels.get(role, "") for role in roles), *(entry.value * (kind == each) for each in numeric)]
        for entry, kind, labels in rows
    ]
    numbers = [_DATE_COLUMN] + [_KEY_COLUMN] * len(roles) + [_VALUE_COLUMN] * len(numeric)
    grid = Grid(source.place, cells, [entry.number for entry, _, _ in rows], column_numbers=numbers)
    columns = {role: index for index, role in enumerate(["date", *roles, *numeric])}
    headings = tuple(Heading("", "", "decimal" if role in numeric else None) for role in columns)
    return Layout(
        Table(grid, headings, tuple(range(len(cells)))),
        {role: index for role, index in columns.items() if role not in kinds},
        tuple(ValueColumn(columns[kind], kind, "mid") for kind in kinds if kind in columns),
    )
