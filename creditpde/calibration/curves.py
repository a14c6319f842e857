"""The survival curves of many names, as the `curve` command reports them."""

from collections.abc import Mapping
from dataclasses import dataclass

from creditpde.errors import InputError
from creditpde.market.curves import SurvivalCurve
from creditpde.market.environment import Market
from creditpde.market.quotes import CdsQuotes, curve_maturities, fit_curves, quoted_years
from creditpde.market.terms import Term

_UNITS = {
    "par": "par spread (bp)",
    "quoted": "quoted spread (bp)",
    "upfront": "points upfront (clean)",
    "hazard": "hazard rate (bp)",
}


@dataclass(frozen=True)
class NamedCurve:
    name: str
    quotes: CdsQuotes
    curve: SurvivalCurve
    market: Market

    @property
    def terms(self) -> list[Term]:
        """The quotes' terms, one for each node of the curve."""
        return sorted(self.quotes.values, key=lambda term: quoted_years(term, self.market.date))

    @property
    def maturities(self) -> list[str] | list[float]:
        return curve_maturities(self.curve, self.market)

    @property
    def unit(self) -> str:
        return _UNITS[self.quotes.kind]

    def to_dict(self) -> dict[str, object]:
        terms = self.terms
        return {
            "name": self.name,
            "recovery": self.quotes.recovery,
            "tenors": [str(term) for term in terms],
            "quote_unit": self.unit,
            "quotes": [self.quotes.values[term] for term in terms],
            "maturities": self.maturities,
            "times": self.curve.times.tolist(),
            "hazard_rates": self.curve.rates.tolist(),
            "survival": self.curve(self.curve.times).tolist(),
        }


def bootstrap_names(names: Mapping[str, CdsQuotes], market: Market) -> tuple[list[NamedCurve], dict[str, str]]:
    """The curves that fit, and the reason for each name that has none."""
    curves, failures = [], {}
    for (name, quotes), curve in zip(names.items(), fit_curves(list(names.values()), market), strict=True):
        if isinstance(curve, InputError):
            failures[name] = str(curve)
        else:
            curves.append(NamedCurve(name, quotes, curve, market))
    return curves, failures
