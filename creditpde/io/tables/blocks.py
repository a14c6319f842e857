"""Several tables on one sheet, side by side or one below another, and what is stated around each."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from creditpde.io.tables.grid import Cell, Grid
from creditpde.io.tables.headings import read_heading
from creditpde.io.tables.labels import LABELS, Contents, holds_numbers
from creditpde.io.tables.numbers import is_number
from creditpde.io.tables.stacking import KEYS, Block, Fact, headed, is_lone_text, one_column, stacked
from creditpde.io.tables.table import Table, table_at

# The labels that a line above or below a table may give for all its rows.
_STATED = ("recovery", "loss given default", "coupon")
_STATEMENT = re.compile(r"(.*?)\s*[:=]\s*(.+)")


def joined_table(grid: Grid, header: int, contents: Contents) -> Table:
    """The table under row `header`, with any others beside or below it and what is stated around each."""
    whole = table_at(grid, header)
    blocks = [block for section in _sections(whole, header, contents) for block in _side_by_side(section, contents)]
    if len(blocks) > 1:
        blocks = _wanted([part for block in blocks for part in _by_name(block, contents) or [block]], contents)
    blocks = _titled([_with_statements(block, contents) for block in blocks], contents)
    (first, *others) = blocks
    as_it_stands = len(first.columns) == len(whole.headings) and first.table.body == whole.body
    return whole if as_it_stands and not others and not first.facts else stacked(whole, blocks)


def _sections(whole: Table, header: int, contents: Contents) -> list[Block]:
    """A new table starts at another header, or at a title after which the same rows come again."""
    grid, sections = whole.grid, []
    roles = {LABELS.get(each.key) for each in whole.headings} & {*KEYS}
    headers = [row for row in whole.body if _is_header(grid.rows[row], roles, contents)]
    above: Sequence[int] = range(header)
    for top, end in pairwise([header, *headers, len(grid.rows)]):
        table = table_at(grid, top, end) if headers else whole
        block = Block(table, top, dict(enumerate(table.headings)), range(len(table.headings)), above)
        runs, above = _runs(block)
        sections += runs if len(runs) > 1 and _collide(runs) else [block]
        if end < len(grid.rows):
            body = tuple(row for row in sections[-1].table.body if row not in above)
            sections[-1] = replace(sections[-1], table=replace(table, body=body))
    return sections


def _is_header(cells: Sequence[Cell], roles: set[str | None], contents: Contents) -> bool:
    if any(map(is_number, reversed(cells))):
        return False
    headings = [read_heading(cell) for cell in cells if cell != ""]
    keyed = any(LABELS.get(each.key) in roles and each.text != "T" for each in headings)
    return keyed and sum(map(contents.knows, headings)) >= 2


def _runs(block: Block) -> tuple[list[Block], list[int]]:
    """The rows between titles, and any titles left at the end."""
    runs: list[tuple[Sequence[int], list[int]]] = []
    titles: list[int] = []
    for row in block.table.body:
        if is_lone_text(block.table.grid.rows[row]):
            titles.append(row)
            continue
        if titles or not runs:
            runs.append((titles if runs else [*block.above, *titles], []))
            titles = []
        runs[-1][1].append(row)
    return [replace(block, table=replace(block.table, body=tuple(body)), above=above) for above, body in runs], titles


def _collide(blocks: Sequence[Block]) -> bool:
    """Whether two blocks have a value for the same name, date and maturity, so that they cannot be one curve."""
    seen: set[tuple[Cell, ...]] = set()
    for block in blocks:
        columns = [block.label(role) for role in KEYS]
        stated = tuple(block.facts[role].value for role in KEYS if role in block.facts)
        rows = [row for row in block.table.body if block.filled(row)]
        keys = {(*stated, *(block.table.cell(row, column) for column in columns)) for row in rows}
        if keys & seen:
            return True
        seen |= keys
    return False


def _side_by_side(section: Block, contents: Contents) -> list[Block]:
    """A new table starts where a heading comes again, or where a label of the same role follows an empty column."""
    table, headings = section.table, section.table.headings
    values = [column for column, each in enumerate(headings) if contents.value_column(column, each)]
    roles = {column: LABELS[each.key] for column, each in enumerate(headings) if LABELS.get(each.key) in KEYS}
    roles = {column: role for column, role in roles.items() if not headings[column].tenor}
    meanings = {column: (headings[column].key, headings[column].tenor) for column in sorted([*values, *roles])}
    counts = Counter(meanings.values())
    firsts = {role: column for column, role in reversed(roles.items())}
    again = [column for column, role in roles.items() if column > firsts[role]]
    if again := [column for column in again if not headings[column - 1].text and not table.sample(column - 1)]:
        first = firsts[roles[again[0]]]
    else:
        first = next((column for column, meaning in meanings.items() if counts[meaning] > 1), 0)
        again = [column for column in meanings if column > first and meanings[column] == meanings.get(first)]
    starts = [first]
    for column in again:
        if any(holds_numbers(table, other) for other in range(starts[-1], column)):
            starts.append(column)
    if len(starts) == 1 or any(column < first for column in values):
        return [section]
    spans = [range(start, end) for start, end in pairwise([*starts, len(headings)])]
    blocks = [replace(section, columns={k: headings[k] for k in [*range(first), *span]}, span=span) for span in spans]
    # Values that come again with no labels or titles of their own are the same values, and must agree.
    return blocks if first in roles or _title_row(blocks) is not None else [section]


def _by_name(block: Block, contents: Contents) -> list[Block]:
    labels = {column: block.columns[column] for role in KEYS if (column := block.label(role)) is not None}
    names = contents.name_columns(block.table, [column for column in block.columns if column not in labels])
    return [] if block.has("name") else [one_column(replace(block, columns=labels), column) for column in names]


def _wanted(blocks: list[Block], contents: Contents) -> list[Block]:
    """Without a table of other things, such as rates beside the quotes. A list of recoveries by name stays."""

    def preference(block: Block) -> int | None:
        headings = [each for column, each in block.columns.items() if contents.value_column(column, each)]
        return min((max(contents.preference(each), -1) for each in headings), default=None)

    best = min((each for block in blocks if (each := preference(block)) is not None), default=None)
    return [block for block in blocks if preference(block) == best or (block.has("name") and block.has("recovery"))]


def _with_statements(block: Block, contents: Contents) -> Block:
    """With the facts of rows such as "Recovery: 40%" above or below the values."""
    if not any(contents.value_column(column, each) for column, each in block.columns.items()):
        return block
    table, facts, used = block.table, dict(block.facts), set()
    for row in [*block.above, *table.body[:2], *table.body[-len(_STATED) :], *_short_tail(block)]:
        for fact in _statements(block, row):
            if not block.has(role := LABELS[fact.heading.key]):
                facts.setdefault(role, fact)
                used.add(row)
    body = tuple(row for row in table.body if row not in used) if used else table.body
    return replace(block, table=replace(table, body=body), facts=facts)


def _short_tail(block: Block) -> list[int]:
    """The last rows of a block that ends before the one beside it."""
    if len(block.span) == len(block.table.headings):
        return []
    return [row for row in block.table.body if block.filled(row)][-len(_STATED) :]


def _statements(block: Block, row: int) -> Iterator[Fact]:
    table, columns = block.table, sorted({*block.columns, *block.span})
    filled = [(column, cell) for column in columns if (cell := table.cell(row, column)) != ""]
    pairs = [(label, value, column) for (_, label), (column, value) in pairwise(filled)]
    pairs += [(said[1], said[2], column) for column, cell in filled if (said := _STATEMENT.fullmatch(str(cell)))]
    for label, value, column in pairs:
        heading = read_heading(label)
        is_data = row > block.header and (heading.text.isupper() or len(filled) > 2)
        if LABELS.get(heading.key) in _STATED and is_number(value) and not is_data:
            yield Fact(heading, value, row, column)


def _title_cell(block: Block, row: int) -> int | None:
    """The column of the block's title in this row. In "Name, Acme" that is the second cell."""
    filled = block.filled(row)
    if len(filled) == 2 and LABELS.get(read_heading(block.table.cell(row, filled[0])).key) in KEYS:
        return filled[1]
    is_text = bool(filled) and all(fact.column > filled[0] + 1 for fact in _statements(block, row))
    return filled[0] if is_text else None


def _title_row(blocks: Sequence[Block]) -> int | None:
    """How many rows above its header each block has a title that tells it from the others."""
    for distance in range(1, min(len(block.above) for block in blocks) + 1):
        cells = [(block, block.above[-distance]) for block in blocks]
        titles = {block.table.cell(row, _title_cell(block, row)) for block, row in cells}
        if "" not in titles and len(titles) == len(blocks):
            return distance
    return None


def _titled(blocks: list[Block], contents: Contents) -> list[Block]:
    """A title is a date, an instrument such as "Swaps", or else a name. Untitled blocks that collide get numbers."""
    if len(blocks) == 1:
        return blocks
    distance, collide, titled = _title_row(blocks), _collide(blocks), []
    for number, block in enumerate(blocks, 1):
        if distance is None:
            titled.append(block.stating("name", f"table {number}", block.header, block.span[0]) if collide else block)
            continue
        row = block.above[-distance]
        column = _title_cell(block, row) or 0
        title = block.table.cell(row, column)
        if contents.is_instrument(title):
            titled.append(block.stating("instrument", title, row, column))
        else:
            titled.append(headed(block, read_heading(title), row, column))
    return titled
