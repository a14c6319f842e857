import datetime
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import creditpde as cp
from creditpde.io.model_file import load_model, save_model

VERSION_1 = Path(__file__).with_name("model_version_1.json")
TRADE = '[contract]\nmaturity = "5Y"\ncoupon_bp = 100\nnotional = 1e7\n'


@pytest.fixture
def saved_job(folder):
    """Writes job.toml, which loads a copy of the version 1 file."""
    shutil.copy(VERSION_1, "fitted.json")

    def write(more=""):
        (folder / "job.toml").write_text(f'{TRADE}[model]\nfile = "fitted.json"\n{more}')
        return "job.toml"

    return write


def test_version_1_still_loads_and_matches_its_quotes(saved_job):
    job = cp.load_job(saved_job())
    assert (job.market.date, job.model.correlation, job.notices) == (datetime.date(2020, 5, 4), 0.5, ())
    assert job.market.discount(3.0) == pytest.approx(np.exp(-0.07))
    assert cp.price(job).par_spread_bp == pytest.approx(130)


def test_version_1_is_what_is_written(tmp_path):
    save_model(load_model(VERSION_1), tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(VERSION_1.read_text())


def test_a_saved_fit_prices_as_its_job_does(command, saved_job):
    assert command("calibrate", "quoted.toml", "--save", "fitted.json").status == 0
    assert command("price", saved_job(), "--json").json == command("price", "quoted.toml", "--json").json


def test_a_basket_and_dated_quotes_survive_saving(tmp_path):
    names = [cp.Firm(quotes_bp={datetime.date(2025, 6, 20): 90, 0.3: 50}, recovery=share) for share in (0.2, 0.4)]
    job = cp.Job(cp.Structural(), tuple(names), market=cp.Market(rate=0), buyer=names[0])
    save_model(job, tmp_path / "model.json")
    assert load_model(tmp_path / "model.json") == job


def test_a_job_may_add_a_party_and_is_told_what_it_changes(saved_job):
    more = "correlation = 0.1\n[seller]\nquotes_bp = { 5Y = 200 }\nrecovery = 0.3\n[market]\nrate = 0.05\n"
    job = cp.load_job(saved_job(more))
    assert (job.model.correlation, job.model.common_jump_share, job.market.rate) == (0.1, 0.3, 0.05)
    assert list(job.names) == ["reference", "seller"]
    assert "model.correlation" in job.notices[0]
    assert "another market, of 2020-05-04" in job.notices[1]


def test_the_same_market_brings_no_notice(saved_job):
    save_model(replace(load_model(VERSION_1), market=cp.Market(rate=0.05)), "fitted.json")
    assert cp.load_job(saved_job("[market]\nrate = 0.05\n")).notices == ()


@pytest.mark.parametrize(
    ("more", "words"),
    [('kind = "isda"', "'structural'"), ("[reference]\nrecovery = 0.1", "already"), ("corelation = 0", "did you mean")],
)
def test_a_job_at_odds_with_its_model_file_is_refused(command, saved_job, more, words):
    assert command("price", saved_job(more)).refused(words)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 1', '"version": 2, "novelty": 1', ["version 2", "newer", "upgrade"]),
        ('"version": 1', '"version": true', ["damaged", "version"]),
        ("creditpde-model", "other", ["not a saved model"]),
        ("  }\n}", "", ["damaged"]),
        ('"distance": 0.7', '"distance": NaN', ["damaged", "reference.distance"]),
        ("[1.0, 5.0]", "[5.0, 1.0]", ["damaged", "rising times"]),
        ('"reference"', '"referense"', ["damaged", "referense"]),
        ('"volatility"', '"distance"', ["damaged", "distance", "twice"]),
    ],
)
def test_a_newer_or_damaged_file_is_refused(command, saved_job, old, new, words):
    Path("fitted.json").write_text(VERSION_1.read_text().replace(old, new))
    assert command("price", saved_job()).refused("fitted.json", *words)
