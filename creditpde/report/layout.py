"""Aligned plain text. Every cell passes through `plain_text`."""

import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from creditpde.display.numbers import general
from creditpde.display.plain import plain_text

_WIDTH = 100
_LONGEST_LIST = 12
_LONGEST_TABLE = 40


def blocks(*parts: Iterable[str]) -> str:
    """The parts that have any lines, with an empty line between them."""
    return "\n\n".join(filter(None, ("\n".join(part) for part in parts)))


def table(rows: Sequence[Sequence[object]], left: Sequence[int] = (0,)) -> list[str]:
    """The columns in `left` are flush left, and the others flush right."""
    cells = [[plain_text(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(column: int, cell: str) -> str:
        gap = " " * (widths[column] - _width(cell))
        return cell + gap if column in left else gap + cell

    return [("  " + "  ".join(padded(*item) for item in enumerate(row))).rstrip() for row in cells]


def on_the_point(figures: Sequence[str]) -> list[str]:
    """Padded on the right, so that the decimal points of a flush-right column line up."""
    tails = [len(figure) - len(figure.partition(".")[0]) for figure in figures]
    return [figure + " " * (max(tails) - tail) for figure, tail in zip(figures, tails, strict=True)]


def remarks(title: str, sentences: Sequence[str]) -> list[str]:
    wrap = textwrap.TextWrapper(_WIDTH, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False).wrap
    lines = [line for sentence in dict.fromkeys(sentences) for line in wrap(plain_text(sentence))]
    return [title, *lines] if lines else []


def outline(values: Mapping[str, object]) -> list[str]:
    """Any plain data: single values side by side with their keys, then tables and nested parts under theirs."""
    flat = {key: text for key, value in values.items() if value is not None and (text := _one_line(value))}
    lines = table([(_label(key), text) for key, text in flat.items()], left=(0, 1))
    for key, value in values.items():
        if key not in flat and (inner := _nested(value)):
            lines += [f"  {_label(key)}", *(f"  {line}" for line in inner)]
    return lines


def _nested(value: object) -> list[str]:
    if isinstance(value, Mapping):
        return _records(list(value.values()), list(map(_label, value))) or outline(value)
    if not isinstance(value, list | tuple) or not value:
        return []
    labels = [f"[{k}]" for k in range(len(value))]
    return _records(value, labels) or outline(dict(zip(labels, value, strict=True)))


def _records(rows: Sequence[object], labels: Sequence[str]) -> list[str]:
    """A table, if the rows all have single values under the same keys."""
    records = [row for row in rows if isinstance(row, Mapping)]
    if len(rows) < 2 or len(records) < len(rows) or any(list(row) != list(records[0]) for row in records):
        return []
    if any(isinstance(cell, Mapping | list | tuple) for row in records for cell in row.values()):
        return []
    body = [[label, *map(_one_line, row.values())] for label, row in zip(labels, records, strict=True)]
    return table([["", *map(_label, records[0])], *body])


def _one_line(value: object) -> str:
    """Empty for what needs several lines."""
    if isinstance(value, list | tuple):
        simple = not any(isinstance(item, Mapping | list | tuple) for item in value)
        if len(value) > (_LONGEST_LIST if simple else _LONGEST_TABLE):
            return f"{len(value)} entries (see --json)"
        return ", ".join(map(_one_line, value)) if simple else ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return general(value)
    return "" if isinstance(value, Mapping) else str(value)


def _label(key: object) -> str:
    words = plain_text(key).replace("_", " ")
    return f"{words[:-3]} (bp)" if words.endswith(" bp") else words


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(each) else 1 + (unicodedata.east_asian_width(each) in "WF") for each in text)
