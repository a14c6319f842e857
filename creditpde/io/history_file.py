"""One name's par spreads on many dates, from a file or a Python table."""

import datetime
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TypeAlias

from creditpde.errors import InputError
from creditpde.io.quote_layout import QUANTITIES, WANTED, locate_quotes
from creditpde.io.quote_names import choice_needed, chosen_names
from creditpde.io.tables.dates import Dates
from creditpde.io.tables.reading import Reading
from creditpde.io.tables.series import group_rows
from creditpde.io.tables.table import find_in
from creditpde.io.tables.values import Values
from creditpde.market.terms import Term
from creditpde.quoted import quote_term

History: TypeAlias = dict[datetime.date, dict[Term, float]]

OPTIONS = ("name", "tier", "currency", "clause", "unit", "date_order", "decimal", "encoding", "sheet")


def read_history(source: object, **options: str) -> tuple[History, tuple[str, ...]]:
    """The spreads in bp by date and maturity, and what the reading has to say. The options are `read_quotes`'s."""
    if unknown := [key for key in options if key not in OPTIONS]:
        raise InputError(f"{unknown[0]} is not a known option; the options are {', '.join(OPTIONS)}")
    return _read(source, Reading(options))


def read_history_section(section: Mapping[str, object], folder: Path) -> tuple[dict[str, object], tuple[str, ...]]:
    """A `calibration` table with the file in `history` read, under options such as `history_unit`."""
    table = dict(section)
    if not isinstance(file := table.get("history"), str):
        return table, ()
    options = {key: table.pop(f"history_{key}", None) for key in OPTIONS}
    table["history"], notices = _read(folder / file, Reading(options, lambda key: f"calibration.history_{key}"))
    return table, notices


def _read(source: object, reading: Reading) -> tuple[History, tuple[str, ...]]:
    layout = find_in(source, reading, locate_quotes, WANTED)
    table, column, place = layout.table, layout.labels.get("date"), layout.table.grid.place
    curves = list(chosen_names(group_rows(layout, reading), place, reading).values())
    if len(curves) > 1:
        raise InputError(f"{place}: {choice_needed(curves, reading)}")
    values = Values(layout, QUANTITIES, "par", reading)
    if column is None or "par" not in values.kinds(curves[0].rows):
        raise InputError(f"{place} should have a column of dates and par spreads, to be a history")
    dates = Dates({table.cell(row, column): row for row in curves[0].rows}, place, reading)
    days: dict[datetime.date, list[int]] = defaultdict(list)
    for row in curves[0].rows:
        days[dates.read(table.cell(row, column), partial(table.where, row, column))].append(row)
    history: History = {}
    for day, rows in days.items():
        for point in values.points(rows, "par"):
            try:
                term = quote_term(f"{point.maturity:.12f}" if isinstance(point.maturity, float) else point.maturity)
            except ValueError as error:
                raise InputError(f"{table.where(point.row, point.column)}: {error}") from None
            history.setdefault(day, {})[term] = 1e4 * point.value
    values.note_gaps()
    return history, reading.notices
