"""How far a workbook's sheets reach, and which cells show percentages, found without loading them.

calamine allocates a sheet's whole span, so one stray cell in a file of 2 kB could take gigabytes. It also gives a
percentage as a bare fraction.
"""

import re
import struct
import zipfile
from collections import defaultdict
from xml.etree import ElementTree
from xml.parsers import expat

from creditpde.io.tables.grid import check_size

_BUILT_IN_PERCENT = {"9", "10"}
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c(?=[^>]*\sr="([A-Z]+)(\d+)")(?:(?=[^>]*\ss="(\d+)"))?[^>]*(?<!/)>')
# The record of a sheet's used range. In xls it has the first and one past the last row, and then the same for columns.
# In xlsb it has the first and the last of each.
_XLS_RANGE = re.compile(rb"\x00\x02\x0e\x00(..\x00\x00..[\x00\x01]\x00.\x00.[\x00\x01])\x00\x00", flags=re.DOTALL)
_XLSB_RANGE = re.compile(rb"\x94\x01\x10(.{16})", flags=re.DOTALL)
_XLSB_PREAMBLE_BYTES = 512


def check_span(rows: int, columns: int, place: str) -> None:
    remedy = f"; it reaches row {rows:,} and column {columns:,}, so look for a stray cell there"
    check_size(rows * columns, place, remedy)


def check_xls(data: bytes, place: str) -> None:
    """calamine loads every sheet of an xls at once."""
    for record in _XLS_RANGE.findall(data):
        _, rows, _, columns = struct.unpack("<IIHH", record)
        check_span(rows, columns, place)


def check_xlsb(archive: zipfile.ZipFile, place: str) -> None:
    for part in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.bin", part):
            with archive.open(part) as sheet:
                if record := _XLSB_RANGE.search(sheet.read(_XLSB_PREAMBLE_BYTES)):
                    _, last_row, _, last_column = struct.unpack("<4I", record[1])
                    check_span(last_row + 1, last_column + 1, place)


class _OdsScan:
    """An ods file writes a run of equal rows or cells once, with a count."""

    def __init__(self, place: str) -> None:
        self.percent_cells: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
        self._place, self._sheet = place, ""
        self._rows = self._columns = range(0)
        self._width = self._height = self._earlier_cells = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._earlier_cells += self._width * self._height
            self._sheet, self._rows, self._width, self._height = attributes.get("table:name", ""), range(0), 0, 0
        elif tag == "table:table-row":
            self._rows = _next_run(self._rows, attributes.get("table:number-rows-repeated"))
            self._columns = range(0)
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self._columns = _next_run(self._columns, attributes.get("table:number-columns-repeated"))
            if attributes.keys() & {"office:value-type", "office:value", "office:string-value", "table:formula"}:
                self._width, self._height = max(self._width, self._columns.stop), self._rows.stop
                check_span(self._height, self._width, self._place)
                check_size(self._earlier_cells + self._height * self._width, self._place)
            if attributes.get("office:value-type") == "percentage":
                self.percent_cells[self._sheet] += [(row, column) for row in self._rows for column in self._columns]


def _next_run(last: range, count: str | None) -> range:
    return range(last.stop, last.stop + (int(count) if count and count.isdecimal() and len(count) < 19 else 1))


def ods_percent_cells(archive: zipfile.ZipFile, place: str) -> dict[str, list[tuple[int, int]]]:
    """By sheet. All sheets' spans are checked on the way, since calamine loads them at once."""
    scan, parser = _OdsScan(place), expat.ParserCreate()
    parser.StartElementHandler = scan.start
    with archive.open("content.xml") as content:
        parser.ParseFile(content)
    return scan.percent_cells


def xlsx_percent_cells(archive: zipfile.ZipFile, sheet: str, place: str) -> list[tuple[int, int]]:
    """The sheet's span is checked on the way."""
    cells = _FILLED_CELL.findall(archive.read(_sheet_part(archive, sheet)))
    columns = {letters: _column_index(letters) for letters in {cell[0] for cell in cells}}
    if cells:
        check_span(max(int(cell[1]) for cell in cells), max(columns.values()) + 1, place)
    styles = _percent_styles(archive)
    return [(int(row) - 1, columns[letters]) for letters, row, style in cells if style in styles]


def _sheet_part(archive: zipfile.ZipFile, name: str) -> str:
    entries = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    links = {entry.get("name"): link for entry in entries for key, link in entry.items() if key.endswith("}id")}
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = {relation.get("Id"): relation.get("Target", "") for relation in relations}[links[name]]
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _percent_styles(archive: zipfile.ZipFile) -> set[bytes]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    # A quoted or escaped % is only a suffix, and does not scale the number.
    formats = _BUILT_IN_PERCENT | {
        entry.get("numFmtId", "")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_].', "", entry.get("formatCode", ""))
    }
    used = styles.iterfind("{*}cellXfs/{*}xf")
    return {b"%d" % index for index, style in enumerate(used) if style.get("numFmtId") in formats}


def _column_index(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * int(26**power) for power, letter in enumerate(reversed(letters))) - 1
