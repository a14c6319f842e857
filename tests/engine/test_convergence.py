"""Convergence studies, from Python and from the command line."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from typer.testing import CliRunner

import creditpde as cp
from creditpde import pde
from creditpde.cli.app import app
from creditpde.convergence import converge
from creditpde.pde.refinement import Level

JOB = """
market.rate = 0.03
model = {kind = "structural", correlation = 0.3}
reference = {distance = 0.6, volatility = 0.2, recovery = 0.4}
seller = {distance = 0.5, volatility = 0.25, recovery = 0.4}
contract = {kind = "cds", maturity = 5, coupon_bp = 100, premium = "continuous"}
"""


def made_up(values, sizes=(1, 2, 3, 7)):
    levels = [Level(m, (8 * m + 1,), 4 * m, np.asarray(values(m), float), 0.01 * m) for m in sizes]
    return pde.Study("made up", levels, 2)


@pytest.mark.parametrize("order", [0.7, 2.0, 3.5])
def test_a_power_law_is_recovered_from_uneven_levels(order):
    study = made_up(lambda m: 5 - 3 * m**-order)
    assert study.orders == [None, None, pytest.approx(order), pytest.approx(order)]
    assert study.extrapolated == pytest.approx(5, abs=1e-10)


@pytest.mark.parametrize("values", [lambda m: 0.0, lambda m: m**0.5, lambda m: (-1) ** int(np.log2(m)) / m**2])
def test_only_steady_convergence_is_extrapolated(values):
    study = made_up(values, (1, 2, 4))
    assert study.extrapolation_order is None
    assert study.extrapolated == values(4)
    assert len(study.plot().axes) == 2


def test_tables():
    study = replace(made_up(lambda m: 1 + 0.1 / m**2, (1, 2)), exact=np.array(1.0))
    assert study.table().splitlines()[2].split() == ["2", "17", "8", "1.025000000", "2.50e-02", "2.00", "0.0200"]
    assert r"$2$ & $17$ & $8$ & $1.025000000$ & $2.50 \times 10^{-2}$ & $2.00$ & $0.0200$ \\" in study.latex()


@pytest.mark.parametrize(
    ("options", "order"),
    [
        ({}, 2),
        ({"refine": "space"}, 2),
        ({"refine": "time", "scheme": "implicit-euler"}, 1),
        ({"space_order": 4, "levels": [6, 8, 10]}, 4),
    ],
)
def test_a_study_finds_the_expected_order(options, order, line):
    study = pde.converge(line.problem(), line.points, **options)
    assert study.expected_order == order
    assert study.observed_order == pytest.approx(order, abs=0.15)


def test_errors_are_against_the_exact_solution_and_are_plotted(line):
    exact = partial(line.exact, 0.0)
    first, second = (pde.converge(line.problem(), exact=exact, scheme=name) for name in ("crank-nicolson", "tr-bdf2"))
    assert first.errors[2] == pytest.approx(np.abs(pde.solve(line.problem(), level=4).value - first.exact).max())
    assert np.abs(first.extrapolated - first.exact).max() < first.errors[-1] / 20
    by_level, by_time = first.plot(second).axes
    assert [curve.get_label() for curve in by_level.lines] == ["crank-nicolson", "tr-bdf2", "order 2"]
    assert by_time.lines[1].get_ydata() == pytest.approx(second.errors)


@pytest.fixture
def job_file(tmp_path):
    (tmp_path / "job.toml").write_text(JOB)
    return tmp_path / "job.toml"


def run(job_file, *options):
    return CliRunner().invoke(app, ["converge", str(job_file), *options])


def test_the_command_extrapolates_the_cva_to_that_of_the_wedge(job_file):
    found = json.loads(run(job_file, "--json", "--levels", "2,4,8").stdout)
    assert [level["level"] for level in found["levels"]] == [2, 4, 8]
    assert found["observed_order"] == pytest.approx(2, abs=0.15)
    assert found["extrapolated"] == pytest.approx(cp.price(cp.load_job(job_file), "green").cva, rel=1e-4)


def test_the_command_compares_schemes(job_file):
    picture = job_file.with_suffix(".svg")
    report = run(job_file, "--schemes", "douglas,craig-sneyd", "--levels", "1,2,3", "--plot", str(picture)).stdout
    assert report.count("extrapolated CVA") == 2
    assert "first order in time" in report
    assert "craig-sneyd" in picture.read_text()
    assert r"$\times" not in (latex := run(job_file, "--latex", "--levels", "1,2,3").stdout)
    assert latex.count(r"\\") == 4


def test_a_job_without_a_contract_is_studied_by_its_survival(job_file):
    job = replace(cp.load_job(job_file), contract=None, seller=None)
    assert converge(job, time=5).extrapolated == pytest.approx(cp.survival(job, 5, "laplace").survival[0], abs=1e-6)
    with pytest.raises(cp.InputError, match="contract"):
        converge(job)


def test_the_usual_levels_stop_at_the_work_limit(job_file):
    job = replace(cp.load_job(job_file), solver=cp.Solver(work_limit=1e4, nodes=(9, 9), steps=3))
    assert [level.level for level in converge(job).levels] == [1, 2, 4]


@pytest.mark.parametrize(
    "options", [["--levels", "1,2"], ["--levels", "a"], ["--levels", "1,2,500"], ["--schemes", "x"], ["--time", "-1"]]
)
def test_bad_options_are_refused_by_name(options, job_file):
    result = run(job_file, *options)
    assert result.exit_code == 2
    assert options[0][2:] in result.stderr
