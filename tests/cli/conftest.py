import json
import subprocess
import sys
from dataclasses import dataclass

import pytest
from typer.testing import CliRunner

from creditpde.cli.app import app

# A made-up name whose hazard is flat, so that the tests can work out its numbers themselves.
FLAT = """\
[market]
rate = 0.03

[model]
kind = "equity"

[reference]
share_price = 10.0
equity_volatility = 0.3
elasticity = 0.0
jump_intensity = 0.02
recovery = 0.4

[contract]
maturity = 5.0
coupon_bp = 100.0
premium = "continuous"
notional = 1e6
"""

# Made-up quotes.
QUOTED = """\
[market]
date = 2020-05-04
rate = 0.02

[model]
kind = "isda"

[reference]
name = "Acme"
quotes_bp = { 1Y = 80, 3Y = 110, 5Y = 130 }
recovery = 0.4

[contract]
maturity = "5Y"
coupon_bp = 100
notional = 1e7
"""


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def refused(self, *words):
        """Status 2, nothing on standard output, and one line that has all of these words."""
        assert (self.status, self.out, self.err.count("\n")) == (2, "", 1), self
        assert all(word in self.err for word in words), self.err
        return True


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, holding flat.toml and quoted.toml."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "flat.toml").write_text(FLAT)
    (tmp_path / "quoted.toml").write_text(QUOTED)
    return tmp_path


@pytest.fixture
def edited(folder):
    """Writes job.toml from one of the folder's jobs, with `old` replaced by `new`, or with `new` at the end."""

    def write(new, old=None, source="flat.toml"):
        text = (folder / source).read_text()
        assert old is None or old in text
        (folder / "job.toml").write_text(text + new if old is None else text.replace(old, new), encoding="utf-8")
        return "job.toml"

    return write


@pytest.fixture
def command(folder):
    def run(*arguments):
        result = CliRunner().invoke(app, list(arguments), catch_exceptions=False)
        return Run(result.exit_code, result.stdout, result.stderr)

    return run


@pytest.fixture
def process(folder):
    """Python in a process of its own."""

    def run(*arguments, **options):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        done = subprocess.run([sys.executable, *arguments], encoding="utf-8", timeout=300, **streams)
        return Run(done.returncode, done.stdout, done.stderr)

    return run
