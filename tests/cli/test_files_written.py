import os
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import pytest

import creditpde as cp
from creditpde.io.output import write_file
from creditpde.report.figures.valuation import valuation_figure

EXAMPLES = sorted(path.stem for path in (Path(__file__).parents[2] / "examples").glob("*.toml"))


@pytest.mark.parametrize(
    ("name", "file", "mark"),
    [("price", "a.PNG", b"\x89PNG"), ("survival", "a.svg", b"<?xml"), ("calibrate", "a.pdf", b"%PDF")],
)
def test_plots_go_beside_clean_json(command, folder, name, file, mark):
    run = command(name, "quoted.toml", "--json", "--plot", file)
    assert run.json == command(name, "quoted.toml", "--json").json
    assert (folder / file).read_bytes().startswith(mark)


def test_price_writes_a_page_with_its_numbers(command, folder):
    value = command("price", "flat.toml", "--json", "--report", "a.html").json["value"]
    assert f"{value:,.2f}" in (folder / "a.html").read_text(encoding="utf-8")
    assert command("price", "flat.toml", "--report", "flat.toml").refused("--report", "already uses")


def test_the_figure_of_a_flat_hazard_has_a_flat_spread(folder):
    job = cp.load_job("flat.toml")
    spreads = valuation_figure(job, cp.price(job)).axes[-1].lines[0]
    assert len(spreads.get_xdata()) > 5
    assert spreads.get_ydata() == pytest.approx(120)


@pytest.mark.parametrize(
    ("option", "path", "words"),
    [
        ("--plot", "absent/a.png", "does not exist"),
        ("--plot", "a.gif", ".png, .svg, .pdf"),
        ("--plot", ".", "not a folder"),
        ("--save", "absent/a.json", "does not exist"),
        ("--save", "./quoted.toml", "already uses"),
        ("--save", "x" * 5000, "too long"),
    ],
    ids=lambda value: value[:20],
)
def test_output_paths_are_checked_before_any_work(command, folder, monkeypatch, option, path, words):
    monkeypatch.setattr("creditpde.api.calibrate", lambda job: pytest.fail("the work began"))
    assert command("calibrate", "quoted.toml", option, path).refused(option, words)
    assert sorted(os.listdir(folder)) == ["flat.toml", "quoted.toml"]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    write_file(tmp_path / "kept", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(cp.InputError, match="No space left"):
        write_file(tmp_path / "kept", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_writing_keeps_a_link_and_the_file_s_permissions(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    write_file(tmp_path / "link", "new")
    assert (tmp_path / "real").read_text() == "new"
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o600


def test_examples_are_listed_and_printed(command):
    assert [line.split()[0] for line in command("example").out.splitlines()] == EXAMPLES
    assert command("example", "credit-grades").out == (files("creditpde.examples") / "credit_grades.toml").read_text()
    assert command("example", "../pyproject").refused("credit_grades")


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_written_example_has_every_file_that_it_needs(command, name):
    assert command("example", name, "--write", "new/folder").status == 0
    if "\n[book]" not in Path(f"new/folder/{name}.toml").read_text(encoding="utf-8"):
        cp.load_job(f"new/folder/{name}.toml")


def test_an_example_never_overwrites(command, folder):
    (folder / "bachelier.toml").write_text("mine")
    assert command("example", "bachelier", "--write", ".").refused("exists already")
    assert (folder / "bachelier.toml").read_text() == "mine"


def test_a_figure_leaves_out_points_whose_error_would_show(folder, monkeypatch):
    job = cp.load_job("flat.toml")
    good = cp.price(job)
    broken = replace(good, par_spread_bp=1e6, error_estimate=1e6, tolerance_met=False)
    monkeypatch.setattr("creditpde.api.price", lambda job, method: broken if job.contract.maturity > 5 else good)
    assert valuation_figure(job, good).axes[-1].lines[0].get_xdata().max() == 5


def test_the_figure_of_a_risky_swap_shows_wrong_way_risk_and_its_exposure():
    firm = cp.Firm(distance=0.6, volatility=0.2, jump_intensity=0.0, recovery=0.4)
    swap, solver = cp.Cds(maturity=2, coupon_bp=100, premium="continuous"), cp.Solver(level=1)
    job = cp.Job(cp.Structural(correlation=0.3), firm, swap, cp.Market(rate=0.02), seller=firm, solver=solver)
    valuation = cp.price(job, "pde")
    panels = {axes.get_title(): axes for axes in valuation_figure(job, valuation).axes}
    sweep = dict(panels["CVA against correlation"].lines[0].get_xydata())
    assert sweep[0.0] < sweep[0.3] == valuation.cva < sweep[0.8]
    drawn, explained = [steps.get_data().values for steps in panels["Exposure"].patches], cp.explain(job)
    assert drawn[0].tolist() == list(explained.expected_exposure.values)
    assert drawn[1][-1] == explained.exposure_given_default.values[-1]


@pytest.mark.parametrize(
    "arguments",
    [
        "price job.toml --report quotes.svg",
        "price job.toml --report rates.csv",
        "price job.toml --report link",
        "price job.toml --report twin",
        "price saved.toml --report model.json",
        "calibrate job.toml --save quotes.svg",
        "calibrate saved.toml --save model.json",
        *(f"{name} job.toml --plot quotes.svg" for name in ("price", "survival", "explain", "hedges", "converge")),
        "curve quotes.svg --rate 0 --plot quotes.svg",
    ],
)
def test_no_output_replaces_an_input(command, folder, arguments):
    (folder / "quotes.svg").write_text("tenor,spread,recovery\n5Y,130,0.4\n")
    (folder / "rates.csv").write_text("tenor,zero\n5Y,3\n")
    (folder / "link").symlink_to("rates.csv")
    (folder / "twin").hardlink_to("rates.csv")
    contract = "[contract]\nmaturity = 5\ncoupon_bp = 100\n"
    model = '[market]\ndiscount = "rates.csv"\n[model]\nkind = "isda"\n[reference]\nquotes = "quotes.svg"\n'
    (folder / "job.toml").write_text(model + contract)
    (folder / "saved.toml").write_text('[model]\nfile = "model.json"\n' + contract)
    cp.save_model(cp.load_job("job.toml"), "model.json")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert command(*arguments.split()).refused(arguments.split()[-1], "as an input")
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
