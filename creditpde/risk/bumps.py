"""The inputs that a hedge is reported for, each with the way to move it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from creditpde.calibration.hazard import name_quotes
from creditpde.market.environment import Market
from creditpde.market.quotes import quoted_years
from creditpde.market.terms import Term
from creditpde.quoted import QUOTE_KEYS, quote_term
from creditpde.risk.subject import Subject

_BASIS_POINT, _POINT = 1e-4, 0.01
# In units of the report. The fits other than the clock are searches, and need a step well above their residual.
_STEP, _SEARCHED_STEP, _SEARCHED_QUOTE_STEP = 1e-3, 0.1, 0.5


@dataclass(frozen=True)
class Bump:
    """`move(amount)` is the job after the input has risen by that many of `unit`, with its names fitted again."""

    risk: str
    name: str | None
    unit: str
    move: Callable[[float], Subject]
    step: float
    tenor: str | None = None

    @property
    def label(self) -> str:
        return " ".join(filter(None, (self.name, self.risk, self.tenor)))


def quote_bumps(subject: Subject, place: str) -> tuple[list[Bump], Bump]:
    """One for each of a name's quotes in order of maturity, and one for all of them together."""
    name, market = subject.name(place), subject.job.market
    key = next(key for key in QUOTE_KEYS if getattr(name, key) is not None)
    unit, size = ("0.01 point upfront", _POINT) if key == "points_upfront" else ("1 bp", 1.0)
    quotes = name_quotes(name, market, subject.cds, place).values
    step = _STEP if name.fit == "clock" else _SEARCHED_QUOTE_STEP

    def move(terms: Sequence[Term], amount: float) -> Subject:
        moved = {term: quote + size * amount * (term in terms) for term, quote in quotes.items()}
        return subject.with_name(place, name.replace(**{key: moved.popitem()[1] if name.has_one_quote else moved}))

    terms = sorted(quotes, key=lambda term: quoted_years(term, market.date))
    each = [Bump("spread", place, unit, partial(move, [term]), step, str(quote_term(term))) for term in terms]
    return each, Bump("spread", place, unit, partial(move, terms), 2 * step, "all")


def distance_bump(subject: Subject, place: str) -> Bump:
    """For a name without quotes, by a share of its distance or of the share price that sets it."""
    name = subject.name(place)
    key = "distance" if name.share_price is None else "share_price"

    def move(amount: float) -> Subject:
        return subject.with_name(place, name.replace(**{key: getattr(name, key) * (1 + _POINT * amount)}))

    return Bump(key, place, "1% of itself", move, _STEP)


def parameter_bumps(subject: Subject) -> list[Bump]:
    step, market = _step(subject), subject.job.market

    def rates(amount: float) -> Subject:
        shifted = market.discount_curve.shifted(_BASIS_POINT * amount)
        return subject.with_market(Market(date=market.date, discount=shifted))

    def model(key: str, amount: float) -> Subject:
        return subject.with_model(**{key: getattr(subject.model, key) + _POINT * amount})

    def firm(place: str, key: str, amount: float) -> Subject:
        name = subject.name(place) if key == "recovery" else subject.pinned(place)
        value, rise = getattr(name, key), _POINT * amount
        moved = tuple(piece + rise for piece in value) if isinstance(value, tuple) else value + rise
        return subject.with_name(place, name.replace(**{key: moved}))

    bumps = [Bump("rate", None, "1 bp", rates, step)]
    bumps += [Bump("recovery", place, "0.01", partial(firm, place, "recovery"), step) for place in subject.fits]
    if subject.party:
        bumps += [Bump(key, None, "0.01", partial(model, key), _STEP) for key in ("correlation", "common_jump_share")]
    for place in subject.fits:
        key = "volatility" if subject.name(place).equity_volatility is None else "equity_volatility"
        bumps.append(Bump(key, place, "0.01", partial(firm, place, key), step))
    return bumps


def _step(subject: Subject) -> float:
    return _STEP if all(subject.name(place).fit == "clock" for place in subject.fits) else _SEARCHED_STEP
