"""`creditpde schema`, judged by the jsonschema library."""

import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from typer.testing import CliRunner

from creditpde.cli.app import app

ROOT = Path(__file__).parents[2]
EXAMPLES = {path.stem: path.read_text("utf-8") for path in sorted((ROOT / "examples").glob("*.toml"))}
SAVED = '[model]\nfile = "fitted.json"\ncorrelation = 0.2\n[seller]\nquotes = "quotes.csv"\nquotes_unit = "bp"\n'
JOBS = EXAMPLES | {"saved": SAVED}


@pytest.fixture(scope="module")
def validator():
    return Draft202012Validator(json.loads(CliRunner().invoke(app, ["schema"]).stdout))


def as_json(text):
    """Editors give a TOML date to the schema as text."""
    return json.loads(json.dumps(tomllib.loads(text), default=str))


def tables_in(part):
    if isinstance(part, dict):
        yield part
    for item in part.values() if isinstance(part, dict) else part if isinstance(part, list) else ():
        yield from tables_in(item)


def test_it_is_a_valid_schema_that_describes_every_key(validator):
    Draft202012Validator.check_schema(validator.schema)
    closed = [table for table in tables_in(validator.schema) if table.get("additionalProperties") is False]
    assert len(closed) > 30
    assert [key for table in closed for key, each in table["properties"].items() if not each.get("description")] == []


@pytest.mark.parametrize("name", JOBS)
def test_a_job_is_valid_and_is_not_with_any_one_key_misspelt(validator, name):
    assert [error.message for error in validator.iter_errors(as_json(JOBS[name]))] == []
    lines = JOBS[name].splitlines()
    keys = {found[1]: row for row, line in enumerate(lines) if (found := re.match(r"([a-z_]+) =", line))}
    assert keys
    for row in keys.values():
        assert not validator.is_valid(as_json("\n".join([*lines[:row], f"x{lines[row]}", *lines[row + 1 :]]))), lines[
            row
        ]


@pytest.mark.parametrize(
    ("name", "section", "key", "value"),
    [
        ("risky_seller", "reference", "recovery", 1.0),
        ("risky_seller", "reference", "loadings", [1.0]),
        ("risky_seller", "reference", "volatility", [0.2, 6]),
        ("risky_seller", "reference", "quotes_bp", {"5Y": -1}),
        ("risky_seller", "model", "kind", "merton"),
        ("risky_seller", "contract", "maturity", "five years"),
        ("risky_seller", "contract", "strike", 10),
        ("risky_seller", "market", "quotes", "quotes.csv"),
        ("risky_seller", "calibration", "free", ["decay"]),
        ("self_exciting_tranche", "reference", "recovery", 0.4),
        ("book", "contract", "maturity", 5),
        ("book", "book", "pfe_quantile", 95),
        ("book", "model", "kind", "isda"),
        ("book", "names", "Acme", {"volatilty": 0.2}),
    ],
)
def test_a_value_out_of_range_or_a_key_of_another_kind_is_rejected(validator, name, section, key, value):
    job = as_json(JOBS[name])
    job.setdefault(section, {})[key] = value
    assert not validator.is_valid(job)
