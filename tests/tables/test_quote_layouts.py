"""The same made-up quotes in every layout and spelling."""

import datetime

import openpyxl
import pandas as pd
import pytest

from creditpde import InputError, read_quotes

DATE = "2020-11-16"
ACME = {"6M": 80.5, "1Y": 95.0, "5Y": 1120.25}
BETA = {"6M": 40.0, "1Y": 50.0, "5Y": 60.0}
LONG = "tenor,spread_bp\n6M,80.5\n1Y,95\n5Y,1120.25\n"

ONE_NAME = {
    "long": LONG,
    "unsorted, any case": "TENOR,Spread (BPS)\n5y,1120.25\n6m,80.5\n12M,95\n",
    "words": "Term\tPar Spread [basis points]\n6 months\t80.5\n1 year\t95\n5 Years\t1,120.25\n",
    "years": "maturity (years),spread\n0.5,80.5\n1,95\n5.0,1120.25\n",
    "months": "Tenor (months),spread\n6,80.5\n12,95\n60,1120.25\n",
    "semicolons": "Société: CDS, senior\n\nLaufzeit;Spread (bp)\n6M;80,5\n\n1J;95\n5J;1.120,25\n;\n",
    "declared separator": "sep=|\ntenor|bp\n6M|80.5\n1Y|95\n5Y|1 120.25\n",
    "aligned": "Tenor    Par spread\n6 months   80.5\n1 year     95\n5 years    1120.25\n",
    "no header": "6M 80.5\n1Y 95\n5Y 1120.25\n",
    "markdown": "| tenor | spread |\n|---|--:|\n| 6M | 80.5 |\n| 1Y | 95 |\n| 5Y | 1120.25 |\n",
    "percent": "tenor,spread %\n6M,0.805\n1Y,0.95\n5Y,11.2025\n",
    "decimals": "tenor,spread (decimal)\n6M,8.05E-03\n1Y,.0095\n5Y,0.112025\n",
    "units in cells": "tenor,quote\n6M,80.5 bp\n1Y,0.95%\n5Y,1120.25bps\n",
    "units in a row": "tenor,spread\n,%\n6M,0.805\n1Y,0.95\n5Y,11.2025\n",
    "units in a column": "tenor,spread,unit\n6M,0.805,%\n1Y,95,bp\n5Y,11.2025,%\n",
    "units in the title": "Spreads in percent\ntenor,spread\n6M,0.805\n1Y,0.95\n5Y,11.2025\n",
    "bid and ask": "tenor,bid,ask\n6M,80,81\n1Y,90,100\n5Y,1120,1120.5\n",
    "mid beside bid": "tenor,bid,CDS mid spread\n6M,1,80.5\n1Y,1,95\n5Y,1,1120.25\n",
    "gaps and notes": "# saved today\ntenor,spread\n6M,80.5\n1Y,95\n2Y,#N/A\n3Y,-\n5Y,1120.25\nTotal,1295.75\n"
    "Source: us\n",
    "two header rows": "Details,Values,,\nDate,6M,1Y,5Y\n2020-11-16,80.5,95,1120.25\n",
    "history": "Date,6M,1Y,5Y\n13/11/2020,1,2,300\n16/11/2020,80.5,95,1120.25\n17/11/2020,4,5,600\n",
    "transposed history": "Tenor,2020-11-13,2020-11-16\n6M,70,80.5\n1Y,80,95\n5Y,900,1120.25\n",
    "matured and odd tenors": "tenor,spread\n2020-09-20,50\n1M,60\n6M,80.5\n1Y,95\n5Y,1120.25\n",
}
TWO_NAMES = {
    "long": "name,tenor,spread,recovery\n"
    + "".join(f"{n},{t},{s},{r}\n" for n, q, r in (("Acme", ACME, 0.4), ("Beta", BETA, 0.25)) for t, s in q.items()),
    "name written once": "name,tenor,spread,rr\nAcme,6M,80.5,40\n,1Y,95\n,5Y,1120.25\nBeta,6M,40,25\n,1Y,50\n,5Y,60\n",
    "markit": '"Date","Ticker","ShortName","Tier","Spread6m","Spread1y","Spread2y","Spread5y",'
    '"Recovery","Rating5y","CompositeDepth5y"\n'
    '"16-NOV-20","Acme","Acme Inc","SNRFOR","0.805%","0.95%","","11.2025%","40%","BB","3"\n'
    '"16-NOV-20","Beta","Beta plc","SNRFOR","0.4%","0.5%","","0.6%","25%","A","7"\n',
    "wide in years": ",0.5,1,5,Recovery (%)\nAcme,80.5,95,1120.25,40\nBeta,40,50,60,25\n",
    "transposed": "Tenor,Acme,Beta,Comment\n6M,80.5,40,x\n1Y,95,50,y\n5Y,1120.25,60,z\nRecovery,0.4,0.25,\n",
    "transposed markit": "Ticker,Acme,Beta\nTier,SNR,SNR\nSpread6m,0.805%,0.4%\nSpread1y,0.95%,0.5%\n"
    "Spread5y,11.2025%,0.6%\nRecovery,40%,25%\n",
    "tenors last": "Acme,Beta,Tenor\n80.5,40,6M\n95,50,1Y\n1120.25,60,5Y\n0.4,0.25,Recovery\n",
    "ore": "# rates\n20201116 MM/RATE/USD/0D/1D 0.001\n20201116 RECOVERY_RATE/RATE/Acme/SR/USD 0.4\n"
    "20201116 RECOVERY_RATE/RATE/Beta/SR/USD/CR 0.25\n"
    + "".join(
        f"20201116  CDS/CREDIT_SPREAD/{n}/SR/USD/CR/{t} {s / 1e4}\n20201116 CDS/PRICE/{n}/SR/USD/CR/{t} 0.01\n"
        for n, q in (("Acme", ACME), ("Beta", BETA))
        for t, s in q.items()
    ),
}


def contents(book):
    assert not book.failures
    return {name: (quotes.values, quotes.recovery) for name, quotes in book.items()}


@pytest.mark.parametrize("layout", ONE_NAME)
def test_one_name(saved, layout):
    book = read_quotes(saved(ONE_NAME[layout]), DATE)
    assert [values for values, _ in contents(book).values()] == [ACME]
    assert any("par spreads were read in" in notice for notice in book.notices)


@pytest.mark.parametrize("layout", TWO_NAMES)
def test_two_names(saved, layout):
    assert contents(read_quotes(saved(TWO_NAMES[layout]), DATE)) == {"Acme": (ACME, 0.4), "Beta": (BETA, 0.25)}


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((code, "Société Générale") for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        ("cp1251", "Газпром Капитал"),
        ("cp932", "トヨタ自動車株式会社"),
    ],
)
def test_encodings_and_line_ends(saved, encoding, name, line_end):
    path = saved(f"name,6M,1Y,5Y{line_end}{name},80.5,95,1120.25{line_end}", encoding=encoding)
    assert read_quotes(path)[name].values == ACME


def test_a_guessed_code_page_is_said_and_can_be_set(saved):
    path = saved("name,5Y\nČEZ,80\n", encoding="cp1250")
    assert any("cp1252" in notice and "encoding" in notice for notice in read_quotes(path).notices)
    assert list(read_quotes(path, encoding="cp1250")) == ["ČEZ"]


def test_a_stray_byte_does_not_split_a_name(saved):
    path = saved("name,tenor,bp\nNestlé,1Y,20\n".encode() + "Nestlé,5Y,30\n".encode("cp1252"))
    assert read_quotes(path)["nestlé"].values == {"1Y": 20, "5Y": 30}


@pytest.mark.parametrize(
    "spelling",
    [
        *("2020-11-16", "2020/11/16", "20201116", "16/11/2020", "11/16/20", "16.11.2020", "16-NOV-20", "16Nov2020"),
        *("Nov 16, 2020", "Monday, 16th November 2020", "16. Nov. 2020", "44151", "2020-11-16T17:30:00Z"),
        *("11/16/2020 12:00:00 AM", "2020年11月16日"),
    ],
)
def test_date_spellings(saved, spelling):
    book = read_quotes(saved(f'date,5Y\n"{spelling}",80\n'))
    assert book.date == datetime.date(2020, 11, 16)
    assert any("dates were read" in notice for notice in book.notices)


@pytest.mark.parametrize(
    "table",
    [
        {"Acme": ACME, "Beta": BETA},
        {"tenor": list(ACME), "Acme": list(ACME.values()), "Beta": list(BETA.values())},
        [{"name": "Acme", **ACME}, {"name": "Beta", **BETA}],
        [["name", *ACME], ["Acme", *ACME.values()], ["Beta", *BETA.values()]],
        {tenor: {"Acme": ACME[tenor], "Beta": BETA[tenor]} for tenor in ACME},
        pd.DataFrame({"Acme": ACME, "Beta": BETA}),
        pd.DataFrame({"Acme": ACME | {"7Y": None}, "Beta": BETA}).T,
        pd.DataFrame({"Acme": ACME, "Beta": BETA}).rename_axis(index="tenor", columns="name").stack().to_frame("bp"),
    ],
)
def test_python_tables(table):
    assert contents(read_quotes(table)) == {"Acme": (ACME, None), "Beta": (BETA, None)}


@pytest.mark.parametrize(
    "table",
    [
        ACME,
        {0.5: 80.5, 1: 95, 5: 1120.25},
        pd.Series(ACME),
        pd.DataFrame([BETA, ACME], index=pd.to_datetime(["2020-11-13", DATE])),
    ],
)
def test_python_tables_of_one_name(table):
    assert contents(read_quotes(table, DATE)) == {"": (ACME, None)}


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for title in sheets:
        sheet = book.create_sheet(title)
        sheet["B2"] = "Closing levels"
        sheet.append([None, "Date", "Ticker", "Spread6m (%)", "Spread1y (%)", "Spread5y (%)", "Spread7y (%)"])
        sheet.append([None, datetime.datetime(2020, 11, 16), 17, 0.00805, 0.95, 0.112025, "#N/A"])
        sheet["D4"].number_format, sheet["F4"].number_format = "0.00%", "0.0000%"
        sheet["E4"].number_format = '0.00"%"'
    book.save(path)
    return book


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    workbook(tmp_path / "book.xlsx", "CDS")
    assert contents(read_quotes(tmp_path / "book.xlsx")) == {"17": (ACME, None)}


def test_several_sheets_need_a_choice(tmp_path):
    workbook(tmp_path / "book.xlsx", "Monday", "Tuesday")
    with pytest.raises(InputError, match="sheets Monday, Tuesday; choose one with sheet"):
        read_quotes(tmp_path / "book.xlsx")
    assert read_quotes(tmp_path / "book.xlsx", sheet="tuesday")["17"].values == ACME


def test_a_stray_far_cell_is_refused_before_it_is_loaded(tmp_path):
    book = workbook(tmp_path / "book.xlsx", "CDS")
    book["CDS"]["XFD100000"] = 1
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="too large"):
        read_quotes(tmp_path / "book.xlsx")
