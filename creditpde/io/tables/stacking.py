"""Parts of a table, put one below another as a table with a row for each value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from creditpde.io.tables.dates import date_readings
from creditpde.io.tables.grid import ABSENT, Cell, Grid, check_size
from creditpde.io.tables.headings import Heading
from creditpde.io.tables.labels import LABELS, is_tenor
from creditpde.io.tables.numbers import is_number
from creditpde.io.tables.table import Table

# The labels that tell one row from another.
KEYS = ("name", "date", "term")


@dataclass(frozen=True)
class Fact:
    """A label that holds for a whole block, and where it was written."""

    heading: Heading
    value: Cell
    row: int
    column: int


@dataclass(frozen=True)
class Block:
    """Some columns of a table. Its titles stand in the rows `above`, within the columns `span`."""

    table: Table
    header: int
    columns: Mapping[int, Heading]
    span: range
    above: Sequence[int]
    facts: Mapping[str, Fact] = field(default_factory=dict)

    def label(self, role: str) -> int | None:
        """The column with the best heading for the role."""
        keys = {heading.key: column for column, heading in self.columns.items() if not heading.tenor}
        return next((keys[key] for key, each in LABELS.items() if each == role and key in keys), None)

    def has(self, role: str) -> bool:
        return role in self.facts or self.label(role) is not None

    def stating(self, role: str, value: Cell, row: int, column: int) -> "Block":
        fact = Fact(Heading("", _best_key(role)), value, row, column)
        return self if self.has(role) else replace(self, facts={**self.facts, role: fact})

    def filled(self, row: int) -> list[int]:
        return [column for column in self.span if self.table.cell(row, column) != ""]


def columns_as_rows(table: Table, header: int, labels: Mapping[str, int], columns: Sequence[int]) -> Table:
    """A table with a column for each name or date, as one with a row for each value."""
    shared = {column: replace(table.headings[column], key=_best_key(role)) for role, column in labels.items()}
    whole = Block(table, header, shared, range(len(table.headings)), ())
    return stacked(table, [one_column(whole, column) for column in columns])


def one_column(block: Block, column: int) -> Block:
    heading = block.table.headings[column]
    if not heading.key:  # The ticker BP is no unit, and 3M no tenor.
        heading = Heading(heading.text, "")
    values = {**block.columns, column: Heading("", "value", heading.unit)}
    return headed(replace(block, columns=values, span=range(column, column + 1)), heading, block.header, column)


def headed(block: Block, title: Heading, row: int, column: int) -> Block:
    """A title is a date or a name. One such as "Acme 5Y" gives the maturity too, if the block has none."""
    if date_readings(title.text):
        return block.stating("date", title.text, row, column)
    if title.tenor and not block.has("term") and not any(each.tenor for each in block.columns.values()):
        block = block.stating("term", str(title.tenor), row, column)
        return block.stating("name", title.without_tenor, row, column) if title.key else block
    return block.stating("name", title.text or f"column {column + 1}", row, column)


def stacked(whole: Table, blocks: Sequence[Block]) -> Table:
    """The blocks' rows one below another, under all their headings."""
    source = whole.grid
    headings: dict[object, Heading] = {}
    sources: list[dict[object, int | Fact]] = []
    for block in blocks:
        keyed = {block.label(role): role for role in KEYS}
        found: dict[object, int | Fact] = {}
        for column, heading in block.columns.items():
            role = keyed.get(column) if "month" not in heading.text.casefold() else None
            meaning: object = role or (heading.key, heading.unit, heading.tenor)
            meaning = (meaning, column) if meaning in found else meaning
            found[meaning], headings[meaning] = column, headings.get(meaning, heading)
        for role, fact in block.facts.items():
            found[role], headings[role] = fact, headings.get(role, fact.heading)
        sources.append(found)
    check_size(sum(len(block.table.body) for block in blocks), source.place)
    rows: list[list[Cell]] = []
    places: list[tuple[int, list[int | Fact | None]]] = []
    for block, found in zip(blocks, sources, strict=True):
        parts = [found.get(meaning) for meaning in headings]
        for row in block.table.body:
            block.table.check_width(row)
            if block.filled(row) and not is_lone_text(source.rows[row]):
                rows.append([_cell(source, row, part) for part in parts])
                places.append((row, parts))

    def origin(row: int, column: int) -> str:
        line, parts = places[row]
        part = parts[column]
        return source.position(part.row, part.column) if isinstance(part, Fact) else source.position(line, part or 0)

    grid = replace(source, rows=rows, row_numbers=[source.row_numbers[row] for row, _ in places], origin=origin)
    read_rows = {block.header for block in blocks} | {row for row, _ in places}
    read_rows |= {fact.row for block in blocks for fact in block.facts.values()}
    read_lines = set(map(source.line, read_rows))
    skipped = [*whole.skipped, *(source.line(row) for row in whole.body if row not in read_rows)]
    return Table(
        grid,
        tuple(headings.values()),
        tuple(range(len(rows))),
        whole.title,
        tuple(line for line in skipped if line not in read_lines),
        whole.unread_besides(column for block in blocks for column in block.columns),
    )


def is_lone_text(cells: Sequence[Cell]) -> bool:
    """A title, a subheading or a footnote."""
    if len(cells) - cells.count("") != 1:
        return False
    lone = next(cell for cell in cells if cell != "")
    return not is_tenor(lone) and not is_number(lone)


def _best_key(role: str) -> str:
    return next(key for key, each in LABELS.items() if each == role)


def _cell(grid: Grid, row: int, part: int | Fact | None) -> Cell:
    return ABSENT if part is None else part.value if isinstance(part, Fact) else grid.cell(row, part)
