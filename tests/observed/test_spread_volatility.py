"""A spread volatility is checked by pricing its option on the full grid. All quotes here are made up."""

import datetime
import re
from dataclasses import replace

import pytest

import creditpde as cp
from creditpde.methods.terms import job_horizon
from creditpde.models.kinds import family_of
from creditpde.report.valuation import valuation_report

MARKET = cp.Market(date=datetime.date(2024, 3, 19), rate=0.03)
RISING, FALLING = {"1Y": 40, "3Y": 75, "5Y": 110}, {"1Y": 380, "5Y": 280}
SWAP = cp.Cds(maturity=2.0, coupon_bp=100.0, notional=1e6)
FITS = [("structural", "clock"), ("structural", "barrier"), ("structural", "jump-intensity"), ("intensity", "shift")]


def company_job(kind, fit, quotes, **keys):
    family = family_of(kind)
    name = family.name_for(family.name(recovery=0.4, quotes_bp=quotes, **keys), fit)
    return cp.Job(family.model_for({}), name, market=MARKET)


def by_option(job):
    """The spread volatility as it is defined, and as the same result shows it."""
    option = cp.CdsOption(start=0.5, maturity=5.5, coupon_bp=100.0)
    swap = cp.Cds(start=0.5, maturity=5.5, coupon_bp=100.0)
    forward = cp.price(replace(job, contract=swap)).par_spread_bp
    found = cp.price(replace(job, contract=option.replace(coupon_bp=forward)), "pde")
    return found.details["black_volatility"], found.spread_volatility["reference"]


@pytest.mark.parametrize(("kind", "fit"), FITS)
@pytest.mark.parametrize(("quotes", "target"), [(RISING, 0.3), (RISING, 0.8), (FALLING, 0.55)])
def test_a_fit_matches_the_quotes_and_the_volatility(kind, fit, quotes, target):
    fitted = cp.calibrate(company_job(kind, fit, quotes, spread_volatility=target))
    assert [quote.model for quote in fitted.quotes] == pytest.approx(list(quotes.values()), abs=0.02)
    assert fitted.spread_volatility["reference"] == pytest.approx(target, abs=0.005)
    assert by_option(fitted.job) == pytest.approx((target, target), abs=0.005)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (cp.Structural(), cp.Firm(recovery=0.4, quotes_bp=FALLING)),
        (cp.Structural(), cp.Firm(recovery=0.4, distance=0.8, volatility=0.2)),
        (
            cp.Structural(),
            cp.Firm(recovery=0.4, distance=0.7, volatility=0.15, jump_intensity=0.2, jump_size=0.3, overshoot=True),
        ),
        (
            cp.Structural(),
            cp.Firm(recovery=0.4, distance=0.6, volatility=0.15, up_jump_intensity=0.3, up_jump_mean=0.1),
        ),
        (cp.Intensity(), cp.IntensityName(recovery=0.4, quotes_bp=RISING)),
        (
            cp.Intensity(factors=[cp.Factor(initial=0.02, mean_reversion=0.3, long_run_mean=0.03, volatility=0.2)]),
            cp.IntensityName(recovery=0.4, loadings=1.5, intensity=0.004),
        ),
    ],
)
def test_a_result_shows_the_volatility_that_its_model_implies(model, name):
    exact, shown = by_option(cp.Job(model, name, market=MARKET))
    assert shown == pytest.approx(exact, abs=0.005)


@pytest.mark.parametrize(("kind", "fit"), [FITS[0], FITS[3]])
def test_a_volatility_out_of_reach_is_refused_with_a_range_that_can_be_reached(kind, fit):
    with pytest.raises(cp.InputError, match="spread_volatility = 4 cannot be reached") as refusal:
        cp.calibrate(company_job(kind, fit, RISING, spread_volatility=4.0))
    for end in map(float, re.search(r"range is (\S+) to (\S+)", str(refusal.value)).groups()):
        found = cp.calibrate(company_job(kind, fit, RISING, spread_volatility=end))
        assert found.spread_volatility["reference"] == pytest.approx(end, abs=0.005)


def test_given_parameters_are_kept_and_the_others_do_the_matching():
    equity = {"share_price": 20.0, "debt_per_share": 40.0, "equity_volatility": 0.3}
    name = cp.Firm(recovery=0.4, quotes_bp=RISING, spread_volatility=0.5, **equity)
    fitted = cp.calibrate(cp.Job(cp.Structural(), name, market=MARKET)).job
    assert {key: getattr(fitted.reference, key) for key in equity} == equity
    assert by_option(fitted)[0] == pytest.approx(0.5, abs=0.005)
    with pytest.raises(cp.InputError, match="given jump_intensity, jump_mean, share_price, equity_volatility"):
        cp.calibrate(replace(fitted, reference=fitted.reference.replace(spread_volatility=0.7)))
    with pytest.raises(cp.InputError, match="there are none"):
        cp.Firm(recovery=0.4, distance=0.5, volatility=0.2, spread_volatility=0.5)


def test_a_loading_on_a_given_factor_is_scaled_to_the_volatility():
    model = cp.Intensity(factors=[cp.Factor(initial=0.01, mean_reversion=0.2, long_run_mean=0.01, volatility=0.15)])
    name = cp.IntensityName(recovery=0.4, quotes_bp=FALLING, loadings=1.0, spread_volatility=0.3)
    assert by_option(cp.Job(model, name, market=MARKET)) == pytest.approx((0.3, 0.3), abs=0.005)


def test_a_factor_that_is_pushed_from_its_mean_gives_the_same_cva_by_simulation():
    job = replace(
        company_job("intensity", "shift", RISING, spread_volatility=0.8),
        model=cp.Intensity(correlation=0.5),
        seller=cp.IntensityName(recovery=0.4, quotes_bp=FALLING),
        contract=SWAP,
    )
    assert family_of("intensity").dynamics(job, job_horizon(job)).system.model.factors[0].mean_reversion < 0
    grid, paths = cp.price(job, "pde"), cp.price(replace(job, solver=cp.Solver(paths=40_000)), "monte-carlo")
    assert grid.cva == pytest.approx(paths.cva, abs=grid.error_estimate + paths.error_estimate)


@pytest.fixture(scope="module")
def pair():
    names = (cp.Firm(recovery=0.4, quotes_bp={"5Y": spread}, spread_volatility=0.5) for spread in (110, 280))
    return cp.Job(cp.Structural(correlation=0.5), next(names), SWAP, MARKET, next(names))


def test_hedges_hold_the_volatility_as_a_new_price_would(pair):
    found, fine = cp.hedges(pair), replace(pair, solver=cp.Solver(tolerance=5e-7))

    def cva(**keys):
        return cp.price(replace(fine, reference=pair.reference.replace(**keys))).cva

    by_spread = (cva(quotes_bp={"5Y": 115}) - cva(quotes_bp={"5Y": 105})) / 10
    by_volatility = (cva(spread_volatility=0.52) - cva(spread_volatility=0.48)) / 4
    rows = found.find("spread", "reference", "all"), found.find("spread_volatility", "reference")
    for row, expected in zip(rows, (by_spread, by_volatility), strict=True):
        assert row.cva == pytest.approx(expected, abs=row.error_estimate)
        assert row.error_estimate < 0.2 * abs(expected)


def test_an_equity_volatility_that_a_clock_undoes_is_called_idle(pair):
    def priced(equity_volatility, **keys):
        equity = {"share_price": 20.0, "debt_per_share": 40.0, "equity_volatility": equity_volatility}
        return cp.price(replace(pair, reference=cp.Firm(recovery=0.4, quotes_bp=RISING, **equity, **keys)))

    low, high = priced(0.25), priced(0.5)
    assert low.cva == pytest.approx(high.cva, abs=low.error_estimate)
    assert "reference.equity_volatility = 0.25 has no effect" in low.notices[0]
    low, high = priced(0.25, jump_intensity=0.05), priced(0.5, jump_intensity=0.05)
    assert abs(low.cva - high.cva) > 10 * low.error_estimate
    assert not low.notices


def test_absent_dependence_comes_first_and_idle_dependence_is_noticed(pair):
    assert cp.price(pair).assumptions[0].startswith("model.common_jump_share is 0, so there is no wrong-way risk")
    apart = cp.price(replace(pair, model=cp.Structural()))
    assert apart.assumptions[0].startswith("model.correlation and model.common_jump_share are 0")
    alone = cp.price(replace(pair, seller=None))
    assert alone.notices == ("model.correlation has no effect, as the job has one name",)
    assert "wrong-way" not in str(alone.assumptions)


def test_a_price_points_to_explain_only_if_it_assumed_the_dynamics(pair):
    assumed = replace(pair, seller=pair.seller.replace(spread_volatility=None))
    matched_text, assumed_text = (valuation_report(job, cp.price(job)) for job in (pair, assumed))
    assert "numerical only" in matched_text
    assert "explain" not in matched_text
    assert re.search(r"assumed for seller\..*creditpde\s+explain", assumed_text, re.DOTALL)
