"""Bootstrapping 1,000 names from par spreads, beside QuantLib's ISDA helpers on the same made-up quotes."""

import datetime

import numpy as np
import QuantLib as ql

from benchmarks.harness import Figure, seconds
from creditpde.market.environment import Market
from creditpde.market.quotes import CdsQuotes, fit_curve, fit_curves

NAMES = 1000
MONTHS = (6, 12, 24, 36, 48, 60, 84, 120)
DATE, RATE, RECOVERY = datetime.date(2021, 4, 26), 0.02, 0.4
# QuantLib puts its nodes a day or so after the maturities.
AGREEMENT = 1e-5


def _spreads_bp() -> np.ndarray:
    generator = np.random.default_rng(0)
    levels, slopes = generator.lognormal(np.log(100), 0.7, (NAMES, 1)), generator.uniform(-0.1, 0.3, (NAMES, 1))
    return levels * (np.array(MONTHS) / 60) ** slopes


def _quotes(spreads: np.ndarray) -> list[CdsQuotes]:
    tenors = [f"{months}M" for months in MONTHS]
    return [CdsQuotes("name", dict(zip(tenors, row, strict=True)), RECOVERY) for row in spreads.tolist()]


def _ours(spreads: np.ndarray) -> list[float]:
    return [float(curve(5.0)) for curve in fit_curves(_quotes(spreads), Market(date=DATE, rate=RATE))]


def _ours_singly(spreads: np.ndarray) -> list[float]:
    market = Market(date=DATE, rate=RATE)
    return [float(fit_curve(quotes, market)(5.0)) for quotes in _quotes(spreads)]


def _quantlib(spreads: np.ndarray) -> list[float]:
    """Its fastest use: the helpers and the curve are built once, and only the quotes change."""
    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(DATE)
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, ql.Actual365Fixed()))
    quotes = [ql.SimpleQuote(0.01) for _ in MONTHS]
    dates = (0, ql.WeekendsOnly(), ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, ql.Actual360())
    terms = (RECOVERY, discount, True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA)
    helpers = [
        ql.SpreadCdsHelper(ql.QuoteHandle(quote), ql.Period(months, ql.Months), *dates, *terms)
        for quote, months in zip(quotes, MONTHS, strict=True)
    ]
    curve, survival = ql.PiecewiseFlatHazardRate(today, helpers, ql.Actual365Fixed()), []
    for row in spreads / 1e4:
        for quote, spread in zip(quotes, row, strict=True):
            quote.setValue(spread)
        survival.append(curve.survivalProbability(5.0))
    return survival


def run() -> list[Figure]:
    spreads = _spreads_bp()
    difference = float(np.max(np.abs(np.subtract(_ours(spreads), _quantlib(spreads)))))
    ours, theirs = seconds(lambda: _ours(spreads), 3), seconds(lambda: _quantlib(spreads), 1)
    singly = seconds(lambda: _ours_singly(spreads), 1)
    return [
        Figure(
            "bootstrap of 1,000 names, times as fast as QuantLib",
            theirs / ours,
            at_least=2,
            detail=f"{ours:.3f} s against {theirs:.3f} s",
        ),
        Figure("one name at a time, times as fast as QuantLib", theirs / singly, at_least=1, detail=f"{singly:.3f} s"),
        Figure("largest difference from QuantLib in five-year survival", difference, at_most=AGREEMENT),
    ]
