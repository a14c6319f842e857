import json

import pytest
from typer.testing import CliRunner

import creditpde as cp
from creditpde.cli.app import app

JOB = """
market = { rate = 0.03 }
model = { kind = "structural", correlation = 0.3 }
reference = { name = "<b>$x$", recovery = 0.4, distance = 0.5, volatility = 0.2 }
seller = { recovery = 0.4, distance = 0.4, volatility = 0.2 }
contract = { kind = "cds", maturity = 1, coupon_bp = 100, side = "seller", notional = 1e6 }
solver = { tolerance = 1e-4 }
"""


@pytest.fixture
def job_file(tmp_path):
    (path := tmp_path / "job.toml").write_text(JOB)
    return path


def run(*words):
    result = CliRunner().invoke(app, list(map(str, words)))
    assert result.exit_code == 0, result.output
    return result.stdout


def test_explain(job_file):
    found, price = json.loads(run("explain", job_file, "--json")), cp.price(cp.load_job(job_file))
    assert found["adjustment"] == "dva"
    assert found["by_cause"]["creeping"]["value"] == pytest.approx(price.dva, abs=found["error_estimate"])
    assert "The DVA from the seller's default" in run("explain", job_file)


def test_hedges(job_file):
    rows = json.loads(run("hedges", job_file, "--json", "--spreads-only"))["sensitivities"]
    assert [row["risk"] for row in rows] == ["spread", "distance"] * 2
    assert rows[0]["risk_free_value"] < 0 < rows[0]["dva"]
    assert "seller jump to default" in run("hedges", job_file, "--plot", job_file.with_suffix(".svg"))
    assert job_file.with_suffix(".svg").stat().st_size > 1000


def test_the_page_has_both_sections(job_file):
    run("price", job_file, "--report", job_file.with_suffix(".html"))
    page = job_file.with_suffix(".html").read_text()
    assert page.count("<img") == 3
    assert "ratio to the independent case" in page
    assert "seller jump to default" in page
    assert "<b>" not in page
