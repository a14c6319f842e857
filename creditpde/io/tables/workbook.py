"""Spreadsheet files: xlsx, xlsm, xlsb, xls and ods."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from xml.etree import ElementTree

from creditpde.errors import InputError
from creditpde.io.tables.grid import Grid, Percentage, as_cell, check_size, folded
from creditpde.io.tables.reading import Reading, listed

LARGEST_UNPACKED_BYTES = 256 * 2**20
_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# zipfile raises RuntimeError for an encrypted part or an unknown version.
_DAMAGE = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, LookupError, EOFError, RuntimeError, UnicodeError)
_BUILT_IN_PERCENT = {"9", "10"}
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c(?=[^>]*\sr="([A-Z]+)(\d+)")(?:(?=[^>]*\ss="(\d+)"))?[^>]*(?<!/)>')


def is_workbook(data: bytes) -> bool:
    return data.startswith(_SIGNATURES)


def sheets(data: bytes, place: str, reading: Reading) -> Iterator[tuple[str, Grid]]:
    """The sheet that the user named, or each visible one, with its name."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    damage: tuple[type[Exception], ...] = (CalamineError, *_DAMAGE)
    try:
        archive = _checked_archive(data, place)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        if (wanted := reading.option("sheet")) is not None:
            names = [name for name in book.sheet_names if folded(name) == folded(wanted)]
            if not names:
                raise InputError(f"{reading.spell('sheet')} = {wanted!r}: {place} has {listed(book.sheet_names)}")
        for name in names:
            where = f"{place}, sheet {name}" if len(book.sheet_names) > 1 else place
            percent_cells = _percent_cells(archive, name, where) if archive else []
            sheet = book.get_sheet_by_name(name)
            check_size((sheet.end[0] + 1) * (sheet.end[1] + 1) if sheet.end else 0, where)
            rows = [[as_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
            for row, column in percent_cells:
                if row < len(rows) and column < len(rows[row]) and isinstance(value := rows[row][column], float):
                    rows[row][column] = Percentage(value)
            filled = [row for row, cells in enumerate(rows) if any(cell != "" for cell in cells)]
            yield name, Grid(where, [rows[row] for row in filled], [row + 1 for row in filled], None, archive is None)
    except damage as error:
        raise InputError(f"{place} is damaged, locked by a password or not a workbook ({error!s:.80})") from None


def _checked_archive(data: bytes, place: str) -> zipfile.ZipFile | None:
    """The file's parts if it is an xlsx, whose number formats we can see."""
    if not data.startswith(_SIGNATURES[0]):
        return None
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > LARGEST_UNPACKED_BYTES:
        raise InputError(f"{place} is too large: the limit is {LARGEST_UNPACKED_BYTES // 2**20} MB unpacked")
    return archive if "xl/workbook.xml" in archive.namelist() else None


def _percent_cells(archive: zipfile.ZipFile, sheet: str, place: str) -> list[tuple[int, int]]:
    """The cells shown as percentages, which calamine gives as bare fractions.

    The sheet's span is checked on the way, since calamine would allocate all of it for one stray cell.
    """
    cells = _FILLED_CELL.findall(archive.read(_sheet_part(archive, sheet)))
    columns = {letters: _column_index(letters) for letters in {cell[0] for cell in cells}}
    if cells:
        check_size(max(int(cell[1]) for cell in cells) * (max(columns.values()) + 1), place)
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
