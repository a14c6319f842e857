"""The same made-up sheet in each kind of workbook, and sheets too large to load."""

import datetime
import struct
import zipfile

import openpyxl
import pytest
import python_calamine
import xlwt
from odf import opendocument, table, text

from creditpde import InputError, read_quotes

HEADER = ["Date", "Name", "1Y (%)", "5Y (%)", "Recovery"]
DAY = datetime.date(2024, 5, 7)


def write_xlsx(path, stray):
    book = openpyxl.Workbook()
    book.active.append(HEADER)
    book.active.append([DAY, "Société", 0.0055, 0.013, 0.25])
    for cell in ("C2", "D2", "E2"):
        book.active[cell].number_format = "0.00%"
    if stray:
        book.active["IV65000"] = "x"
    book.save(path)


def write_xls(path, stray):
    book = xlwt.Workbook()
    sheet = book.add_sheet("CDS")
    formats = ["YYYY-MM-DD", "General", "0.00%", "0.00%", "0.00%"]
    for column, value in enumerate([DAY, "Société", 0.0055, 0.013, 0.25]):
        sheet.write(0, column, HEADER[column])
        sheet.write(1, column, value, xlwt.easyxf(num_format_str=formats[column]))
    if stray:
        sheet.write(64_999, 255, "x")
    book.save(path)


def write_ods(path, stray):
    def word(value):
        cell = table.TableCell(valuetype="string")
        cell.addElement(text.P(text=value))
        return cell

    def add_row(*cells, repeated=1):
        row = table.TableRow(numberrowsrepeated=repeated)
        for cell in cells:
            row.addElement(cell)
        sheet.addElement(row)

    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="CDS")
    add_row(*map(word, HEADER))
    shares = (table.TableCell(valuetype="percentage", value=value) for value in (0.0055, 0.013, 0.25))
    add_row(table.TableCell(valuetype="date", datevalue=DAY.isoformat()), word("Société"), *shares)
    # LibreOffice ends a formatted sheet with such a run of empty cells.
    add_row(table.TableCell(numbercolumnsrepeated=1024), repeated=64_997)
    if stray:
        add_row(table.TableCell(numbercolumnsrepeated=255), word("x"))
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


WRITERS = {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods}


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_kind_of_workbook_is_read_as_it_is_shown(tmp_path, suffix):
    WRITERS[suffix](path := tmp_path / f"quotes.{suffix}", stray=False)
    book = read_quotes(path)
    assert (book.date, book["société"].values, book["société"].recovery) == (DAY, {"1Y": 55, "5Y": 130}, 0.25)


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_stray_cell_is_refused_before_its_sheet_is_loaded(tmp_path, monkeypatch, suffix):
    WRITERS[suffix](path := tmp_path / f"quotes.{suffix}", stray=True)
    # Opening an xlsx loads no sheet, and opening the others loads them all.
    if suffix != "xlsx":
        monkeypatch.setattr(python_calamine, "CalamineWorkbook", None)
    with pytest.raises(InputError, match="reaches row 65,000 and column 256, so look for a stray cell"):
        read_quotes(path)


def test_an_xlsb_is_refused_by_the_range_that_it_declares(tmp_path):
    with zipfile.ZipFile(tmp_path / "quotes.xlsb", "w") as archive:
        archive.writestr(
            "xl/worksheets/sheet1.bin", b"\x81\x01\x00\x94\x01\x10" + struct.pack("<4I", 0, 99_999, 0, 999)
        )
    with pytest.raises(InputError, match="reaches row 100,000 and column 1,000"):
        read_quotes(tmp_path / "quotes.xlsb")


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_workbook_that_was_cut_short(tmp_path, suffix):
    WRITERS[suffix](path := tmp_path / f"quotes.{suffix}", stray=False)
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(InputError, match="damaged"):
        read_quotes(path)
