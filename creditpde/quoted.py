"""A name whose default risk may be given by CDS quotes."""

import datetime
import math
import re
from numbers import Real
from typing import Annotated, Any, Self, TypeAlias

from pydantic import Field, model_validator

from creditpde.market.tenors import parse_tenor, tenor_of_years
from creditpde.market.terms import LONGEST_YEARS, Term
from creditpde.sections import Name
from creditpde.spec import NonNegative, Number, ReadBy, number_schema

LARGEST_SPREAD_BP = 1e6
MOST_QUOTES = 400
# Anything above this was meant as a percentage.
HIGHEST_SPREAD_VOLATILITY = 5.0
QUOTE_KEYS = ("quotes_bp", "quoted_spread_bp", "points_upfront")


def quote_term(key: object) -> Term:
    """One spelling for each maturity: a date, a tenor such as "6M" or "5Y", or years that are not whole months."""
    if isinstance(key, datetime.date):
        return key.date() if isinstance(key, datetime.datetime) else key
    text = str(key).strip()
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return datetime.date.fromisoformat(text)
    tenor = parse_tenor(text)
    years = tenor.years if tenor else float(text) if re.fullmatch(r"\d+\.?\d*|\.\d+", text) else math.inf
    if years > LONGEST_YEARS:
        raise ValueError(f'{text!r} should be a tenor such as "6M" or "5Y", years up to {LONGEST_YEARS:g}, or a date')
    whole_months = tenor_of_years(years)
    return str(whole_months) if whole_months else years


def _number(value: object, label: str, low: float, high: float) -> float:
    if isinstance(value, dict):
        raise ValueError('a key with a decimal point needs quotation marks, as in "0.5" = 80')
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise ValueError(f"{label} should be a number from {low:g} to {high:.0f}")
    return float(value)


def _table(value: object, low: float, high: float) -> dict[Term, float]:
    if not hasattr(value, "items") or not 0 < len(pairs := list(value.items())) <= MOST_QUOTES:
        raise ValueError(f"it should be a table of 1 to {MOST_QUOTES} quotes, such as {{ 1Y = 80, 5Y = 120 }}")
    table: dict[Term, float] = {}
    for key, quote in pairs:
        term = quote_term(key)
        if term in table:
            raise ValueError(f"{term} is quoted twice")
        table[term] = _number(quote, f"the {key} quote, {quote!r:.20},", low, high)
    return table


def _table_schema(low: float, high: float) -> dict[str, Any]:
    sizes = {"minProperties": 1, "maxProperties": MOST_QUOTES}
    return {"type": "object", "additionalProperties": number_schema(low, high), **sizes}


def _number_or_table(low: float, high: float) -> ReadBy:
    return ReadBy(
        lambda value: _table(value, low, high) if hasattr(value, "items") else _number(value, "it", low, high),
        {"anyOf": [number_schema(low, high), _table_schema(low, high)]},
    )


ParSpreads: TypeAlias = Annotated[
    dict[Term, float], ReadBy(lambda value: _table(value, 0, LARGEST_SPREAD_BP), _table_schema(0, LARGEST_SPREAD_BP))
]
QuotedSpreads: TypeAlias = Annotated[float | dict[Term, float], _number_or_table(0, LARGEST_SPREAD_BP)]
Upfronts: TypeAlias = Annotated[float | dict[Term, float], _number_or_table(-1000, 100)]


class QuotedName(Name):
    """A company as the market sees it. Every model that fits CDS quotes takes it as it is.

    Give one kind of quote: `quotes_bp`, `quoted_spread_bp` or `points_upfront`.

    Attributes:
        quotes_bp: Par spreads in basis points, by maturity: a tenor such as `5Y`, years or a date.
        quoted_spread_bp: A quoted spread in basis points, which means one flat hazard rate; or one for each maturity.
        points_upfront: A clean upfront in percent of the notional; or one for each maturity.
        quoted_maturity: The maturity of a single quoted spread or upfront. By default it is the contract's.
        quoted_coupon_bp: The running coupon of quoted spreads or upfronts, in basis points. By default it is the
            contract's.
        spread_volatility: Black's volatility, as a fraction, of the at-the-money-forward knock-out option that expires
            in six months on a five-year CDS. The `structural` and `intensity` models match it along with the quotes.
    """

    quotes_bp: ParSpreads | None = None
    quoted_spread_bp: QuotedSpreads | None = None
    points_upfront: Upfronts | None = None
    quoted_maturity: Term | None = None
    quoted_coupon_bp: Annotated[NonNegative, Field(le=LARGEST_SPREAD_BP)] | None = None
    spread_volatility: Annotated[Number, Field(gt=0, le=HIGHEST_SPREAD_VOLATILITY)] | None = None

    @model_validator(mode="after")
    def _check_one_kind_of_quote(self) -> Self:
        given = [key for key in QUOTE_KEYS if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"give one kind of quote, not {' and '.join(given)}")
        if self.quoted_maturity is not None and not self.has_one_quote:
            raise ValueError("quoted_maturity goes with a single quoted_spread_bp or points_upfront")
        if self.quoted_coupon_bp is not None and self.quoted_spread_bp is None and self.points_upfront is None:
            raise ValueError("quoted_coupon_bp goes with quoted_spread_bp or points_upfront")
        if self.spread_volatility is not None and not self.has_quotes:
            raise ValueError("spread_volatility is matched along with quotes, and there are none")
        return self

    @property
    def has_quotes(self) -> bool:
        return any(getattr(self, key) is not None for key in QUOTE_KEYS)

    @property
    def has_one_quote(self) -> bool:
        """Whether it is a lone quoted spread or upfront, which has no maturity of its own."""
        return isinstance(self.quoted_spread_bp, float) or isinstance(self.points_upfront, float)


class Company(QuotedName):
    """The name of a model that can match a `spread_volatility`, as well as the quotes."""

    @property
    def can_match_volatility(self) -> bool:
        """Whether a history's estimate of the spread volatility should be used for it."""
        return self.has_quotes
