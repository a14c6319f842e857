"""`creditpde curve`, and jobs that name market files."""

import json
from importlib.resources import files

import pytest
from typer.testing import CliRunner

import creditpde as cp
from creditpde.cli.app import app

QUOTES = "Ticker,Tier,5Y,Recovery\nA,SNRFOR,100,20%\nA,SUBLT2,100,60%\n$B_{,SNRFOR,100,\n"
MARKET = ("--date", "2022-08-15", "--rate", "0.03")
JOB = """[market]
date = 2022-08-15
{market}
[model]
kind = "isda"
[reference]
{reference}
[contract]
kind = "cds"
maturity = "5Y"
coupon_bp = 100
"""


def curve(path, *arguments):
    return CliRunner().invoke(app, ["curve", str(path), *map(str, arguments)], catch_exceptions=False)


def test_json_has_each_name_at_its_own_recovery(saved):
    run = curve(saved(QUOTES), *MARKET, "--json")
    result = json.loads(run.stdout)
    assert run.exit_code == 0
    assert [each["name"] for each in result["curves"]] == ["A SNRFOR", "A SUBLT2", "$B_{"]
    assert {each["maturities"][0] for each in result["curves"]} == {"2027-06-20"}
    assert [each["survival"][0] for each in result["curves"]] == pytest.approx([0.9406, 0.8848, 0.9216], abs=5e-5)
    assert any("recovery of 40% was assumed for $B_{" in notice for notice in result["notices"])


def test_report_and_plot(saved, tmp_path):
    run = curve(saved(QUOTES), *MARKET, "--recovery", 0.4, "--plot", tmp_path / "curves.png")
    assert run.stdout.count("0.921") == 3
    assert "basis points" in run.stdout
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")


def test_a_bad_name_is_reported_and_shows_in_the_status(saved):
    run = curve(saved("name,1Y,5Y\nGood,50,60\nFalling,900,50\nTypo,5O,60\n"), *MARKET, "--json")
    result = json.loads(run.stdout)
    assert run.exit_code == 2
    assert [each["name"] for each in result["curves"] + result["failures"]] == ["Good", "Typo", "Falling"]
    assert "row 3 (Falling): the 5Y quote" in run.stderr
    assert "2 of 3 names" in run.stderr


def test_many_names_get_a_line_each(saved):
    run = curve(saved("name,5Y\n" + "".join(f"N{k},100\n" for k in range(30))), "--rate", 0)
    assert run.stdout.count("0.920044") == 30  # exp(−5 × 0.01 / 0.6)


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        (QUOTES, (*MARKET, "--name", "a"), "choose one with --tier"),
        (QUOTES, (*MARKET, "--name", "Z"), "--name = 'Z' is not in quotes.csv"),
        (QUOTES, (*MARKET, "--recovery", 40), "--recovery = 40"),
        (QUOTES, (*MARKET, "--unit", "pips"), "--unit = 'pips'"),
        (QUOTES, ("--date", "01/02/2022", "--rate", 0), "--date-order"),
        (QUOTES, ("--rate", 2.5), "--rate = 2.5"),
        (QUOTES, (), "give either --rate"),
        ("tenor,spread\n5Y,2.84\n", MARKET, "set --unit"),
        ("tenor,upfront\n5Y,2.84\n", MARKET, "set --coupon-bp"),
    ],
)
def test_refusals_name_the_flag(saved, text, arguments, words):
    run = curve(saved(text), *arguments)
    assert (run.exit_code, run.stdout) == (2, "")
    assert words in run.stderr


def test_a_rate_file_serves_as_the_flat_rate_does(saved):
    rates = ("--discount", saved("tenor,rate\n1Y,300\n", "rates.csv"), "--discount-option", "unit=bp")
    result = json.loads(curve(saved(QUOTES), *MARKET[:2], *rates, "--json").stdout)
    assert result["curves"][0]["survival"] == pytest.approx([0.9406], abs=5e-5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("key", ["quotes", "quotes_bp"])
def test_a_job_reads_the_files_beside_it(saved, encoding, key):
    saved(QUOTES)
    saved("tenor,rate\n1Y,3\n", "rates.csv")
    text = JOB.format(
        market='discount = "rates.csv"', reference=f'{key} = "quotes.csv"\nname = "A"\nquotes_tier = "SUBLT2"'
    )
    valuation = cp.price(cp.load_job(saved(text, "job.toml", encoding)))
    assert valuation.reference_default_probability == pytest.approx(1 - 0.8848, abs=5e-5)
    assert any("recovery = 0.6 was taken from quotes.csv" in notice for notice in valuation.notices)
    assert any("rates were read in percent" in notice for notice in valuation.notices)


@pytest.mark.parametrize(
    ("market", "reference", "words"),
    [
        ("rate = 0", 'quotes = "quotes.csv"', "choose one with reference.name"),
        ("rate = 0", 'quotes = "quotes.csv"\nname = "A"', "choose one with reference.quotes_tier"),
        ("rate = 0", 'quotes = "missing.csv"', "missing.csv cannot be read"),
        ("rate = 0", 'quotes_bp = { 5Y = 1 }\nquotes_unit = "bp"', "reference.quotes_unit says how to read a file"),
        ('rate = 0\ndiscount_convention = "USD-SOFR"', "", "market.discount names none"),
        ('rate = 0\ndiscount = "quotes.csv"', "", "not both"),
    ],
)
def test_a_job_refusal_names_the_key(saved, market, reference, words):
    saved(QUOTES)
    with pytest.raises(cp.InputError, match=words):
        cp.load_job(saved(JOB.format(market=market, reference=reference), "job.toml"))


def test_the_example_reprices_its_own_quote():
    assert cp.price(cp.load_job(files("creditpde.examples") / "isda.toml")).par_spread_bp == pytest.approx(130)
