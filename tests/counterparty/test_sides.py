"""Which party is the other side, and what the reports say about the agreement. The parameters are made up."""

from dataclasses import replace

import pytest

import creditpde as cp
from creditpde.io.model_file import save_model
from creditpde.report.risk import hedges_report
from creditpde.report.valuation import valuation_report
from tests.jobs import RISKY_KINDS, Risk, constant_job, make_job

OTHER = {"buyer": "seller", "seller": "buyer"}
NAME = "quotes_bp = { 1Y = 100, 3Y = 150 }\nrecovery = 0.4"
QUOTED = f'[market]\nrate = 0.03\n[model]\nkind = "structural"\n[reference]\n{NAME}\n[counterparty]\n{NAME}\n'


def swap(**terms):
    return cp.Cds(maturity=1.0, coupon_bp=600, **terms)


def contract_section(side):
    return f'[contract]\nmaturity = 1\ncoupon_bp = 100\nside = "{side}"\n[solver]\ntolerance = 1e-4\n'


@pytest.mark.parametrize("side", OTHER)
@pytest.mark.parametrize("kind", RISKY_KINDS)
def test_the_counterparty_is_the_other_side(kind, side):
    spelled_out = make_job(kind, None, [Risk(0.1)], swap(side=side), **{OTHER[side]: Risk(0.1)})
    job = replace(spelled_out, **{OTHER[side]: None}, counterparty=spelled_out.names[OTHER[side]])
    found = cp.price(job)
    assert found.to_dict() == cp.price(spelled_out).to_dict()
    assert found.cva > 0
    assert not found.dva
    assert not found.notices
    assert cp.survival(job, [1.0]).to_dict() == cp.survival(spelled_out, [1.0]).to_dict()


def test_it_follows_a_change_of_side_and_is_kept_by_a_bump():
    job = constant_job("intensity", ["reference", "seller"])
    job = replace(job, seller=None, counterparty=job.seller, contract=swap())
    sold = replace(job, contract=swap(side="seller").replace(coupon_bp=900))
    assert (list(job.parties), list(sold.parties)) == (["seller"], ["buyer"])
    assert cp.explain(sold).adjustment == "cva"
    assert cp.hedges(sold).find("spread", "buyer", "all").cva > 0


@pytest.mark.parametrize("side", OTHER)
def test_it_goes_with_our_own_section_and_not_with_theirs(side, tmp_path):
    path = tmp_path / "job.toml"
    path.write_text(f"{QUOTED}[{side}]\n{NAME}\n{contract_section(side)}")
    assert list(cp.load_job(path).parties) == ["seller", "buyer"]
    path.write_text(f"{QUOTED}[{OTHER[side]}]\n{NAME}\n{contract_section(side)}")
    with pytest.raises(cp.InputError, match=f"counterparty and {OTHER[side]} are both given"):
        cp.load_job(path)


@pytest.mark.parametrize("kind", ["structural", "intensity"])
def test_a_saved_counterparty_serves_either_side(kind, tmp_path):
    path, text = tmp_path / "job.toml", QUOTED.replace("structural", kind)
    path.write_text(text)
    save_model(cp.calibrate(cp.load_job(path)).job, tmp_path / "fitted.json")
    values = []
    for head in (text, '[model]\nfile = "fitted.json"\n'):
        path.write_text(head + contract_section("seller"))
        values.append(cp.price(cp.load_job(path)))
    assert values[1].cva == pytest.approx(values[0].cva, rel=0.01)
    assert values[1].cva > 0


@pytest.mark.parametrize("command", [cp.price, cp.explain, cp.hedges])
@pytest.mark.parametrize("side", OTHER)
def test_each_command_says_what_is_probably_not_meant(side, command):
    job = replace(constant_job("intensity", ["reference", side]), contract=swap(side=side, collateral_threshold=0.01))
    only_us, no_period = command(replace(job, solver=cp.Solver(tolerance=1e-3))).notices[:2]
    assert f'side = "{side}"' in only_us
    assert "[counterparty]" in only_us
    assert "ten business days" in no_period


def test_the_reports_spell_the_agreement_out():
    terms = {"collateral_threshold": 5e5, "own_threshold": "never", "initial_margin": 1e4, "margin_period_days": 14}
    job = replace(constant_job("intensity", ["reference", "seller"]), contract=swap(notional=1e7, **terms))
    found = cp.price(job)
    line = "collateral: they post above 500,000, we never post, initial margin 10,000, margin period 14 days"
    assert line in valuation_report(job, found)
    assert line in hedges_report(job, cp.hedges(job, spreads_only=True))
    assert not found.notices
