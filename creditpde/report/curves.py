"""The readable report of `creditpde curve`."""

from collections.abc import Sequence

from creditpde.calibration.curves import NamedCurve
from creditpde.display.numbers import fixed, general
from creditpde.display.plain import plain_text
from creditpde.market.environment import Market
from creditpde.report.layout import blocks, remarks, table

_MOST_IN_FULL = 12
_SUMMARY_YEARS = (1, 3, 5, 10)


def curves_title(market: Market) -> str:
    rates = "on the discount curve" if market.rate is None else f"at a flat rate of {general(100 * market.rate)}%"
    return f"Survival curves {f'as of {market.date}' if market.date else 'in plain years'}, {rates}"


def curves_report(curves: Sequence[NamedCurve], market: Market, notices: Sequence[str]) -> str:
    parts = [_in_full(curve) for curve in curves] if len(curves) <= _MOST_IN_FULL else [_summary(curves)]
    return blocks([curves_title(market)], *parts, remarks("Notices", notices))


def _in_full(named: NamedCurve) -> list[str]:
    columns = zip(named.terms, named.maturities, named.curve.rates, named.curve(named.curve.times), strict=True)
    rows = [
        (term, maturity, general(named.quotes.values[term]), fixed(hazard, 6), fixed(alive, 6), fixed(1 - alive, 6))
        for term, maturity, hazard, alive in columns
    ]
    header = ("tenor", "maturity", named.unit, "hazard rate", "survival", "default")
    return [
        f"{plain_text(named.name)}, recovery {general(100 * named.quotes.recovery)}%",
        *table([header, *rows], (0, 1)),
    ]


def _summary(curves: Sequence[NamedCurve]) -> list[str]:
    header = ("name", "recovery", "quotes", *(f"survival {years}y" for years in _SUMMARY_YEARS))
    rows = [
        (each.name, general(each.quotes.recovery), len(each.terms), *(fixed(p, 6) for p in each.curve(_SUMMARY_YEARS)))
        for each in curves
    ]
    return [f"{len(curves):,} names; --name shows one in full, and --json all", *table([header, *rows])]
