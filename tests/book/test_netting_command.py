"""Netting sets from files to files: agreements, our own default, what-if and hedges."""

import csv
import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import creditpde as cp
from creditpde.book import set_valuing
from creditpde.cli.app import app

HEADER = "id,reference,seller,maturity,coupon_bp,notional,side,netting_set\n"
TWO_SETS = HEADER + "a,Acme,North,2Y,100,10m,buy,X\nb,Birch,North,1Y,100,5m,buy,X\nc,Acme,North,1Y,100,4m,buy,\n"


@pytest.fixture
def book_key(folder):
    def add(line):
        (folder / "job.toml").write_text((folder / "job.toml").read_text().replace("[book]\n", f"[book]\n{line}\n"))

    return add


@pytest.fixture
def agreements(folder, book_key):
    (folder / "trades.csv").write_text(TWO_SETS)
    book_key('agreements = "csa.csv"')
    return (folder / "csa.csv").write_text


def table(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_every_output_has_the_same_netted_figures(command, agreements, folder):
    agreements("netting_set,collateral_threshold\nx,100000\n")
    files = ["--out", "o.csv", "--sets", "s.csv", "--exposures", "e.csv", "--plot", "p.png", "--report", "r.html"]
    found, text = json.loads(command("--json", "--store", "kept", *files).stdout), command("--store", "kept").stdout
    sets, netted = found["netting_sets"], found["total"]["netted_cva"]
    assert [(each["name"], each["seller"], each["method"]) for each in sets] == [
        ("X", "North", "monte-carlo"),
        ("North", "North", "pde"),
    ]
    assert netted == sets[0]["cva"] + sets[1]["cva"] == found["sellers"][0]["netted_cva"]
    assert sets[0]["cva"] < sets[0]["cva_before_collateral"] <= sets[0]["cva_before_netting"]
    assert text.splitlines()[3].startswith(f"Netted CVA {netted:,.0f} ± ")
    assert f"<strong>Netted CVA {netted:,.0f} ± " in (folder / "r.html").read_text("utf-8")
    assert [float(row["cva"]) for row in table(folder / "s.csv")] == [each["cva"] for each in sets]
    assert sum(float(row["allocated_cva"]) for row in table(folder / "o.csv")) == pytest.approx(netted)
    pfe = [float(row["pfe"]) for row in table(folder / "e.csv") if row["netting_set"] == "X"]
    assert pfe == sets[0]["exposure"]["pfe"]["values"]
    assert any("ten business days" in notice for notice in found["notices"])


def test_agreements_as_a_desk_writes_them(agreements, append):
    agreements(
        "Netting Set;Cpty;Threshold (EUR mm);Our threshold;MTA;IM;MPoR\nx;;1,5;never;50.000;;14\n;north;0;;;2m;\n"
    )
    append("job.toml", "[contract]\nmargin_period_days = 7\n")
    first, _, last = (trade.contract.agreement_keys for trade in cp.load_book("job.toml").trades)
    assert first == {
        "collateral_threshold": 1.5e6,
        "own_threshold": "never",
        "minimum_transfer": 5e4,
        "margin_period_days": 14,
    }
    assert last == {"collateral_threshold": 0, "initial_margin": 2e6, "margin_period_days": 7}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("X,-5,", ["csa.csv, row 3", "collateral_threshold"]),
        ("X,soon,", ["row 3", "collateral_threshold"]),
        ("X,0,400", ["csa.csv, row 3", "margin_period_days"]),
        ("X,0,\nX,1,", ["row 4", "same netting_set"]),
    ],
)
def test_a_bad_agreement_fails_only_its_own_set(command, agreements, rows, words):
    agreements(f"netting_set,collateral_threshold,margin_period_days\nNorth,1000,\n{rows}\n")
    run = command("--json")
    found = json.loads(run.stdout)
    assert (run.exit_code, found["failed"], [each["name"] for each in found["netting_sets"]]) == (2, 2, ["North"])
    assert all(word in found["trades"][0]["error"] for word in words)


def test_a_misspelt_key_in_the_job_is_refused_and_an_idle_row_is_reported(append, folder):
    (folder / "trades.csv").write_text(TWO_SETS)
    entries = (
        'netting_set = "X"\ninitial_margin = 1e5\ncolateral_threshold = 0',
        'netting_set = "Y"\ninitial_margin = 1',
    )
    append("job.toml", "".join(f"[[book.agreements]]\n{entry}\n" for entry in entries))
    book = cp.load_book("job.toml")
    assert "colateral_threshold" in str(book.trades[0].contract)
    assert book.trades[2].contract.agreement_keys == {}
    assert any("no trade is in 'y'" in notice for notice in book.notices)


def test_trades_under_different_agreements_are_told_apart(book_of):
    terms = {"maturity": 1.0, "coupon_bp": 100.0}
    found = cp.price_book(book_of(("Acme", "North", terms), ("Birch", "North", terms | {"collateral_threshold": 0.1})))
    assert [each.name for each in found.netting_sets] == ["North", "North (part 2)"]
    assert any("2 different agreements" in notice for notice in found.notices)


def test_our_own_name_and_new_trades(command, book_key, append, folder):
    book_key('own = "us"')
    assert "book.own = 'us'" in command().stderr
    append("quotes.csv", "Us,0.4,100,150\n")
    (folder / "new.csv").write_text(HEADER + "n,Birch,North,1Y,500,5m,buy,\nm,Nobody,North,1Y,100,1m,buy,\n")
    run = command("--json", "--what-if", "new.csv", "--report", "r.html")
    found = json.loads(run.stdout)
    assert (run.exit_code, found["failed"], found["what_if"]["failed"]) == (2, 0, 1)
    assert found["total"]["netted_dva"] == found["netting_sets"][0]["dva"] > 0
    # The new trade cancels the one on Birch, which we sold at a coupon that made it an asset.
    assert found["what_if"]["incremental_cva"] < -found["what_if"]["error_estimate"]
    assert "Incremental CVA" in (folder / "r.html").read_text("utf-8")


def test_hedges_takes_a_book_and_resumes(folder):
    def hedges(*options):
        return CliRunner().invoke(app, ["hedges", "job.toml", "--store", "kept", *options], catch_exceptions=False)

    found, book = json.loads(hedges("--json").stdout), cp.load_book("job.toml")
    assert found["cva"] == cp.price_book(book).total.netted_cva
    tenors = [(row["name"], row["tenor"]) for row in found["sensitivities"]]
    assert tenors == [(name, tenor) for name in ("North", "Acme", "Birch") for tenor in ("1Y", "5Y", "all", None)]
    assert cp.hedges(book, store=cp.ResultStore("kept")).to_dict() == found
    run = hedges("--spreads-only", "--plot", "h.png")
    assert (run.exit_code, "all tenors" in run.stdout, "defaults now" in run.stdout) == (0, True, False)


def test_a_finished_set_is_kept_until_its_inputs_change(four_pairs, tmp_path, monkeypatch):
    store, simulated, simulate = cp.ResultStore(tmp_path), [], set_valuing.simulate_set
    expected = cp.price_book(four_pairs, store=store).to_dict()
    monkeypatch.setattr(set_valuing, "simulate_set", lambda *inputs: simulated.append(inputs) or simulate(*inputs))
    assert (cp.price_book(four_pairs, store=store).to_dict(), simulated) == (expected, [])
    changed = cp.price_book(replace(four_pairs, pfe_quantile=0.9), store=store)
    assert (len(simulated), changed.resumed) == (2, 4)


def test_without_netting_there_is_no_netted_figure(command):
    found = json.loads(command("--json", "--no-netting").stdout)
    assert (found["netting_sets"], "netted_cva" in found["total"], len(found["pairs"])) == ([], False, 2)
    assert command("--no-netting", "--sets", "s.csv").exit_code == 2
