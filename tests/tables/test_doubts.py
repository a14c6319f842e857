"""What the reader will not guess, and how it fails."""

import datetime
import random

import pytest

from creditpde import InputError, Market, read_discount_curve, read_quotes
from creditpde.io.tables.grid import MOST_CELLS
from creditpde.io.tables.reading import Reading
from creditpde.io.tables.records import read_records
from creditpde.io.tables.roles import Role
from creditpde.io.text import LARGEST_FILE_BYTES
from creditpde.market.quotes import CdsQuotes, fit_curves

TIERS = "Ticker,ShortName,Tier,5Y\nA,Acme,SNRFOR,100\nA,Acme,SUBLT2,200\nB,Beta,SNRFOR,300\n"


@pytest.mark.parametrize(
    ("text", "words", "option", "expected"),
    [
        (
            "tenor,spread\n5Y,2.84\n",
            r"row 2, column 2 \(spread\): '2.84' may be in basis points or percent; set unit",
            {"unit": "percent"},
            284,
        ),
        ("tenor,spread\n5Y,0.05\n", "percent or decimals; set unit", {"unit": "decimal"}, 500),
        ("tenor\tbp\n5Y\t1,214\n", "1.214 or 1214; set decimal", {"decimal": "point"}, 1214),
        ("tenor\tbp\n1Y\t950\n5Y\t1.214\n", "1.214 or 1214; set decimal", {"decimal": "comma"}, 1214),
        (TIERS, "2 curves .tier SNRFOR, SUBLT2.; choose one with tier", {"tier": "sublt2"}, 200),
        ("name,ccy,5Y\nAcme,EUR,70\nAcme,USD,80\n", "choose one with currency", {"currency": "usd"}, 80),
        ("date,5Y\n2020-01-02,70\n2020-01-03,80\n", "2 dates .* set date", {"date": "2020-01-03"}, 80),
        ("date,5Y\n01/02/2020,70\n", "01 February 2020 or 02 January 2020; set date_order", {"date_order": "mdy"}, 70),
        ("tenor,type,quote (bp)\n5Y,upfront,250\n5Y,par,160\n", "kind chooses", {"kind": "upfront"}, 2.5),
        ("tenor,spread_bp\n5Y,0.008\n", "suggests another unit; unit sets it", {"unit": "decimal"}, 80),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(saved, text, words, option, expected):
    with pytest.raises(InputError, match=words):
        read_quotes(saved(text), name="acme")
    (quotes,) = read_quotes(saved(text), name="acme", **option).values()
    assert quotes.values["5Y"] == expected


def test_one_plain_date_settles_the_order_for_its_column(saved):
    path = saved("date,5Y\n01/02/2020,70\n01/13/2020,80\n")
    book = read_quotes(path, "2020-01-02")
    assert book[""].values == {"5Y": 70}
    assert any("month first" in notice for notice in book.notices)


def test_each_tier_is_its_own_curve_in_a_whole_file(saved):
    book = read_quotes(saved(TIERS))
    assert list(book) == ["A SNRFOR", "A SUBLT2", "B"]
    assert (book["beta"].values, book["a sublt2"].values) == ({"5Y": 300}, {"5Y": 200})
    assert "Gamma" not in book
    with pytest.raises(InputError, match="several curves for 'Acme'"):
        book["Acme"]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2020-01-02,Bad,abc,60,40", r"quotes.csv, row 3, column 3 \(1Y\): 'abc' should be a number"),
        ("2020-01-02,Bad,-5,60,40", "row 3, column 3 .* should be 0 to"),
        ("2020-01-02,Bad,50,1e999,40", "finite"),
        ("2020-01-02,Bad,50,5,60,40", "row 3, column 6: '40' lies beyond the header"),
        ("2020-01-02,Bad,50,60,140", "column 5 .* recovery from 0"),
        ("2020-01-02,Bad,50,60,0.4", "too small to be in percent"),
        ("2020-01-02,Bad,0.005,0.006,40", "another unit"),
        ("2020-01-02,Bad,#N/A,#N/A,40", "no par spreads"),
        ("2020-02-30,Bad,50,60,40", "should be a date"),
        ("2020-01-03,Bad,50,60,40", "no quotes on 2020-01-02"),
        ("2020-01-02,Bad,50,60,40\n2020-01-02,Bad,50,61,40", "differs from the 5Y value at row 3, column 4"),
    ],
)
def test_one_bad_name_does_not_stop_the_rest(saved, row, words):
    text = f"date,name,1Y,5Y,recovery\n2020-01-02,A,50,60,40\n{row}\n2020-01-02,B,70,80,25\n"
    book = read_quotes(saved(text), "2020-01-02")
    assert {name: quotes.recovery for name, quotes in book.items()} == {"A": 0.4, "B": 0.25}
    assert list(book.failures) == ["Bad"]
    with pytest.raises(InputError, match=words):
        book["Bad"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("tenor,spread\n", "no rows of values"),
        ("just some words\n", "no table was found"),
        ("tenor,price\n5Y,98.5\n", "no table was found"),
        ("tenor,spread\n6,50\n12,60\n60,70\n", "months or years"),
        ("tenor,spread\nsoon,50\n", r"row 2, column 1 \(tenor\): 'soon' should be a tenor"),
        ("tenor,A\n1Y,50\n5Y,x\n", "row 3, column 2"),
        ("date,spread\n2030-01-02,50\n", "not CDS maturities"),
        ('name,5Y\n"A,50\nB,60\nC,70\n', "row 2: a quotation mark"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1", "not a text file"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
    ],
)
def test_unreadable_files(saved, content, words):
    with pytest.raises(InputError, match=words):
        read_quotes(saved(content))


def test_a_matured_tenor_is_skipped_with_a_notice(saved):
    book = read_quotes(saved("tenor,bp\n0M,10\n6M,20\n"), "2016-06-21")
    assert book[""].values == {"6M": 20}
    assert any("already matured: 0M" in notice for notice in book.notices)


def test_size_limits(saved, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(LARGEST_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit is 64 MB"):
        read_quotes(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="limit is 5,000,000"):
        read_quotes(saved("name,5Y\n" + "A,50\n" * (MOST_CELLS // 2)))
    assert len(read_quotes(saved("name,5Y\n" + "".join(f"N{k},50\n" for k in range(10_000))))) == 10_000


def test_any_table_is_found_by_its_required_columns(saved):
    roles = [Role("id", "id tradeid"), Role("notional", "notional amount")]
    records = read_records(saved("Book 7\n\nTrade ID;Amount\nT1;5\n;\nT2;6\n"), Reading(), roles, ["id", "notional"])
    table, column = records.table, records.columns["notional"]
    assert [table.text(row, column) for row in table.body] == ["5", "6"]
    assert table.where(table.body[1], column) == "quotes.csv, row 6, column 2 (Amount)"


def test_damaged_files_give_a_result_or_a_refusal(saved):
    samples = [
        "date,name,tenor,bid,ask,recovery\n02/01/2020,A,6M,80,81,40%\n13/01/2020,A,2025-06-20,90,91,40%\n",
        "Title\nTenor;A;B\n0,5;80,5;1%\n5Y;90;2%\nRecovery;0,4;0,3\n",
        "Ticker,Tier,Spread6m,Upfront5y,Coupon\nA,S,0.8%,2%,100\nB,S,,3%,500\n",
        "tenor,instrument,rate\n1M,deposit,0.01\n2Y,swap,0.02\n",
        "A,,,B,\nRecovery,25%,,Recovery,40%\nTenor,bp,,Tenor,bp\n1Y,55,,1Y,45\nC\nTenor,bp\n5Y,80\n",
        "Date,A 5Y,T 5Y\n2020-01-10,50,60\n2020-01-13,51,0\n",
        "date,df\n2021-01-04,0.99\n2030-01-04,0.8\n",
        "20200113 CDS/CREDIT_SPREAD/A/S/USD/5Y 0.01\n20200113 ZERO/RATE/USD/C/A365/1Y 0.01\n",
    ]
    pieces = [*',;\t"\n/.-%0 9', "", "1e308", "99999", "0M", "999Y", "date", "tenor", "é", "²", "#"]
    generator, market, read = random.Random(0), Market(date=datetime.date(2020, 1, 13), rate=0.01), 0
    for _ in range(600):
        text = generator.choice(samples)
        for _ in range(generator.randint(1, 4)):
            at = generator.randrange(len(text) + 1)
            text = text[:at] + generator.choice(pieces) + text[at + generator.choice([0, 1, 1, 6]) :]
        try:
            if generator.random() < 0.4:
                read_discount_curve(saved(text), market.date, generator.choice([None, "USD-SOFR"]))
            else:
                book = read_quotes(saved(text), market.date)
                fit_curves([CdsQuotes(each.place, each.values, 0.4, each.kind) for each in book.values()], market)
            read += 1
        except InputError:
            pass
    assert read > 50
