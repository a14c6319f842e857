"""Text with a separator between cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from creditpde.errors import InputError
from creditpde.io.tables.grid import Grid, check_size

# The rarer a mark is within cells, the sooner it is tried. Two spaces stand for aligned columns.
_SEPARATORS = ("\t", ";", "|", ",", "  ", " ")
_HINT = re.compile(r'"?sep=(.)"?\n', flags=re.IGNORECASE)


def separators(text: str) -> list[str]:
    """Those worth trying: the one that an Excel `sep=` line declares, or all that occur."""
    hint = _HINT.match(text)
    return [hint[1]] if hint and hint[1] not in '"\n' else [mark for mark in _SEPARATORS if mark in text]


def split_text(text: str, separator: str, place: str, most_rows: int | None = None) -> Grid:
    if most_rows is None:
        gaps = text.count(separator) if separator.strip(" ") else text.count(" ") - text.count("  ")
        check_size(gaps + text.count("\n"), place)
    rows, numbers = [], []
    for number, cells in islice(_records(text, separator, place, whole=most_rows is None), most_rows):
        rows.append([cell.strip() for cell in cells])
        numbers.append(number)
    return Grid(place, rows, numbers, separator)


def _records(text: str, separator: str, place: str, whole: bool) -> Iterator[tuple[int, list[str]]]:
    """Each record that is not blank, with the line on which it starts."""
    lines = io.StringIO(text)
    if separator == "  ":
        yield from ((n, re.split(r" {2,}", line.strip())) for n, line in enumerate(lines, 1) if line.strip())
        return
    reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if any(_holds_rows(cell, separator) for cell in cells if "\n" in cell):
                raise InputError(f"{place}, row {number}: a quotation mark opens here and swallows the rows below")
            if "".join(cells).strip():
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        if whole:
            raise InputError(f"{place}, row {number}: a cell has no end; look for an unclosed quotation mark") from None


def _holds_rows(cell: str, separator: str) -> bool:
    """A note may run over lines, but not with the separator in every one of them and a figure in the last."""
    lines = cell.strip().split("\n")
    return all(separator in line for line in lines[1:]) and len(lines) > 1 and bool(re.search(r"\d", lines[-1]))
