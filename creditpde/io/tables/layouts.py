"""Where a table keeps values by maturity: down a column, across its headings, or down the side."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from creditpde.io.tables.dates import date_readings
from creditpde.io.tables.grid import Cell, Grid, is_gap
from creditpde.io.tables.headings import Heading, read_heading, vocabulary
from creditpde.io.tables.numbers import is_number
from creditpde.io.tables.table import HEADER_WITHIN, Table, table_at

LABELS = vocabulary(
    term="tenor tenors term tenoryears tenorinyears tenoryrs tenory termyears tenormonths tenorinmonths termmonths "
    "maturity maturities maturityyears maturityinyears maturityyrs maturityy maturitymonths maturitydate enddate "
    "expiry pillar pillardate years year yearstomaturity months time timeyears t laufzeit laufzeitjahre falligkeit "
    "maturite echeance plazo vencimiento scadenza",
    name="ticker name entity referenceentity reference issuer company counterparty obligor credit curve curvename "
    "curveid entityname issuername companyname shortname longname symbol redcode red emittent nom nombre",
    date="valuationdate asofdate asof quotedate tradedate curvedate cobdate cob businessdate pricedate date dates "
    "datum fecha data",
    tier="tier seniority rank",
    currency="ccy currency curr wahrung devise",
    clause="docclause clause doc restructuring restructuringclause",
    recovery="recovery recoveryrate rr rec cdsassumedrecovery assumedrecovery cdsrealrecovery realrecovery",
    coupon="runningcoupon coupon fixedcoupon couponrate running",
    instrument="instrument instrumenttype type ratetype quotetype",
    convention="curveconvention convention",
    # Known so that they are never taken for the names of a transposed table.
    other="price hazard hazardrate intensity survival survivalprobability probability defaultprobability pd dv01 "
    "discountfactor df zerorate yield notional spread spreads parspread upfront unit units",
)
# Headings that say only that the column holds the values.
_PLAIN = frozenset(("", "value", "values", "quote", "quotes", "level", "last", "pxlast", "close", "rate", "rates"))
_SIDE = re.compile(r"(?:px)?(bid|ask|offer|mid)")
_LONGEST_BARE_YEARS = 50


@dataclass(frozen=True)
class ValueColumn:
    """`kind` is None where the heading does not say what the values are."""

    index: int
    kind: str | None
    side: str


@dataclass(frozen=True)
class Layout:
    """`labels` are the columns by role. Without a "term" among them, each value column's heading is its maturity."""

    table: Table
    labels: Mapping[str, int]
    values: tuple[ValueColumn, ...]


def find_layout(grid: Grid, kinds: Mapping[str, str]) -> Layout | None:
    """`kinds` is the `vocabulary` of the value columns."""
    for row, cells in enumerate(grid.rows[:HEADER_WITHIN]):
        headings = tuple(read_heading(cell) for cell in cells)
        if sum(bool(heading.text) for heading in headings) < 2 and not any(heading.tenor for heading in headings):
            continue
        labels = Table(grid, headings, ()).columns(LABELS)
        layout = _long(grid, row, headings, labels, kinds) or _wide(grid, row, headings, labels, kinds)
        if layout := layout or _transposed(grid, row, headings, labels, kinds):
            return layout
    return None


def _value_column(index: int, key: str, kinds: Mapping[str, str]) -> ValueColumn | None:
    side = _SIDE.search(key)
    rest = _SIDE.sub("", key, count=1)
    if rest not in kinds and rest not in _PLAIN:
        return None
    return ValueColumn(index, kinds.get(rest), side[1].replace("offer", "ask") if side else "mid")


def _best(columns: list[ValueColumn]) -> tuple[ValueColumn, ...]:
    """Mids rather than bids and asks, and headings that name the values rather than those that do not."""
    named = [column for column in columns if column.kind] or columns
    with_mid = {column.kind for column in named if column.side == "mid"}
    return tuple(column for column in named if column.side == "mid" or column.kind not in with_mid)


def _long(
    grid: Grid, row: int, headings: tuple[Heading, ...], labels: dict[str, int], kinds: Mapping[str, str]
) -> Layout | None:
    named = [(index, each) for index, each in enumerate(headings) if (each.key or each.unit) and not each.tenor]
    values = [column for index, each in named if (column := _value_column(index, each.key, kinds))]
    if not values or any(is_number(cell) for cell in grid.rows[row]) or _is_above_header(grid, row):
        return None
    if "term" not in labels:
        # The maturities may be under no heading that we know, or under "Date".
        below = grid.rows[row + 1 : row + 3]
        tenors = [index for cells in below for index, cell in enumerate(cells) if _is_tenor(cell)]
        if any(each.tenor for each in headings) or not (tenors or "date" in labels):
            return None
        labels = {**labels, "term": tenors[0] if tenors else labels["date"]}
        labels = {role: index for role, index in labels.items() if role == "term" or index != labels["term"]}
    return Layout(table_at(grid, row), labels, _best(values))


def _is_above_header(grid: Grid, row: int) -> bool:
    """Whether the next row is the real header, and this one only groups its columns."""
    below = [read_heading(cell) for cells in grid.rows[row + 1 : row + 2] for cell in cells]
    return any(each.key in LABELS for each in below) and not any(each.unit or is_number(each.text) for each in below)


def _wide(
    grid: Grid, row: int, headings: tuple[Heading, ...], labels: dict[str, int], kinds: Mapping[str, str]
) -> Layout | None:
    cells = grid.rows[row]
    values = [
        column
        for index, each in enumerate(headings)
        if each.tenor and (column := _value_column(index, each.key, kinds))
    ]
    numbers = [index for index, cell in enumerate(cells) if is_number(cell) and not date_readings(cell)]
    if numbers:
        labelled = bool(labels) or cells[0] == "" or len(numbers) > 2
        if not (grid.transposed or (labelled and not values and _are_years([cells[index] for index in numbers]))):
            return None
        values += [ValueColumn(index, None, "mid") for index in numbers]
    if grid.transposed or ("name" in labels and "term" not in labels and len(cells) > 2 and not values):
        values += [ValueColumn(index, None, "mid") for index, cell in enumerate(cells) if date_readings(cell)]
    below = range(row + 1, min(row + HEADER_WITHIN, len(grid.rows)))
    if not any(is_number(grid.cell(other, column.index)) for other in below for column in values):
        return None
    if len(values) == 1 and values[0].index == 0 and len(cells) > 1 and not grid.transposed and not labels:
        return None
    table = table_at(grid, row)
    return Layout(table, _with_row_labels(table, labels, min(column.index for column in values)), _best(values))


def _with_row_labels(table: Table, labels: dict[str, int], first_value: int) -> dict[str, int]:
    """A column before the values, under no heading that we know, holds the rows' dates or else their names."""
    labels = {role: index for role, index in labels.items() if role != "term"}
    for index in range(first_value):
        cells = [cell for row in table.body[:HEADER_WITHIN] if (cell := table.cell(row, index)) != ""]
        if cells and index not in labels.values():
            labels.setdefault("date" if all(map(date_readings, cells)) else "name", index)
    return labels


def _transposed(
    grid: Grid, row: int, headings: tuple[Heading, ...], labels: dict[str, int], kinds: Mapping[str, str]
) -> Layout | None:
    """Row `row` heads a column of maturities, or is the first row that starts with one."""
    cells = grid.rows[row]
    side = labels.get("term", next(index for index, cell in enumerate(cells) if cell != ""))
    if "term" in labels:
        if "name" in labels or any(is_number(cell) and not date_readings(cell) for cell in cells):
            return None
        top = row
    elif headings[side].tenor and any(map(is_number, cells[side + 1 :])):
        top = row - (row > 0 and any(cell != "" for cell in grid.rows[row - 1][side + 1 :]))
        if top < row and any(read_heading(cell).key in LABELS for cell in grid.rows[top][side + 1 :]):
            return None
    else:
        return None
    while top > 0 and read_heading(grid.cell(top - 1, side)).key in LABELS and len(grid.rows[top - 1]) == len(cells):
        top -= 1
    turned = _turned(grid, top, side)
    turned_headings = tuple(read_heading(cell) for cell in turned.rows[0])
    layout = _wide(turned, 0, turned_headings, Table(turned, turned_headings, ()).columns(LABELS), kinds)
    above = table_at(replace(grid, rows=grid.rows[: row + 1]), row).title
    title = " ".join([above, *(each.text for each in headings if not is_number(each.text))])
    return layout and replace(layout, table=replace(layout.table, title=title))


def _turned(grid: Grid, top: int, side: int) -> Grid:
    """Column `side` as the first row, and the columns that hold values as the others."""
    table = table_at(grid, top)
    rows = [top, *table.body]
    width = max(len(grid.rows[row]) for row in rows[:HEADER_WITHIN])
    for row in rows:
        table.check_width(row)
    columns = {index: [grid.cell(row, index) for row in rows] for index in range(width)}
    # An unheaded column to the left only counts the rows.
    others = [index for index in columns if index > side or (index < side and columns[index][0] != "")]
    kept = [side, *(index for index in others if _holds_values(columns[index]))]
    return replace(
        grid,
        rows=[columns[index] for index in kept],
        row_numbers=[index + 1 for index in kept],
        column_numbers=[grid.row_numbers[row] for row in rows],
        transposed=True,
    )


def _holds_values(cells: list[Cell]) -> bool:
    known = read_heading(cells[0]).key in LABELS
    return not known and any(is_number(cell) or (cell != "" and is_gap(cell)) for cell in cells)


def _is_tenor(cell: Cell) -> bool:
    heading = read_heading(cell)
    return heading.tenor is not None and not heading.key


def _are_years(cells: list[Cell]) -> bool:
    try:
        years = [float(str(cell).replace(",", ".")) for cell in cells]
    except ValueError:
        return False
    return len(set(years)) == len(years) > 1 and all(
        0 <= each <= _LONGEST_BARE_YEARS and each % 0.25 == 0 for each in years
    )
