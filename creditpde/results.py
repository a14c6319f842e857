"""What the calculations return. Each field's name is its key in the JSON output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from creditpde.arrays import Array
from creditpde.display.chart import Chart
from creditpde.display.shown import Plotted, Row, Shown, rows_of
from creditpde.estimate import Estimate
from creditpde.job import Job

_MOST_CURVES = 7


@dataclass(frozen=True, kw_only=True)
class Result(Shown):
    """`error_estimate` is None only for a fixed grid. `details` holds the keys that only some models have.

    `assumptions` are the choices made for the user; `notices` are anything else that the user should know.
    `spread_volatility` is the one that the model implies for each name, by its place in the job.
    """

    method: str = ""
    error_estimate: float | None
    standard_error: float | None = None
    tolerance_met: bool = True
    details: Mapping[str, Any] = field(default_factory=dict)
    assumptions: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    spread_volatility: Mapping[str, float] | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain data, with the details at the top level and without the keys that do not apply."""
        values = {key.name: getattr(self, key.name) for key in fields(self) if key.repr and key.name != "details"}
        kept = {key: value for key, value in values.items() if value is not None or key == "error_estimate"}
        return {key: _plain(value) for key, value in (kept | dict(self.details)).items()}

    def _headline(self) -> Row:
        return {"error estimate": self.error_estimate, "by": self.method}

    def _rows(self) -> Sequence[Row]:
        return [{key: value for key, value in self.to_dict().items() if not isinstance(value, dict | list)}]


@dataclass(frozen=True, kw_only=True)
class Valuation(Result):
    """Amounts are dirty, as of the valuation date. The legs are the risk-free ones, and probabilities run to maturity.

    value = risk_free_value − cva + dva, and `error_estimate` covers each of them.
    """

    value: float
    risk_free_value: float | None = None
    cva: float | None = None
    dva: float | None = None
    par_spread_bp: float | None = None
    risk_free_par_spread_bp: float | None = None
    protection_leg: float | None = None
    premium_leg: float | None = None
    reference_default_probability: float | None = None
    seller_default_probability: float | None = None
    buyer_default_probability: float | None = None
    joint_default_probability: float | None = None
    error_estimates: Mapping[str, float] = field(default_factory=dict, repr=False, compare=False)

    def error_of(self, amount: str) -> float | None:
        """The error estimate of one amount, which can be far below the `error_estimate` that covers them all.

        Args:
            amount: The name of its field, such as "dva".
        """
        return None if self.error_estimate is None else self.error_estimates.get(amount, self.error_estimate)

    def _amount(self, key: str) -> Estimate[Any]:
        return Estimate(getattr(self, key), self.error_of(key))

    def _headline(self) -> Row:
        adjustments = {key.upper(): self._amount(key) for key in ("cva", "dva") if getattr(self, key)}
        return adjustments | {"value": self._amount("value"), "by": self.method}

    def _rows(self) -> Sequence[Row]:
        (row,) = super()._rows()
        amounts = ("value", "risk_free_value", "cva", "dva", "protection_leg", "premium_leg")
        return [
            {key: self._amount(key) for key in amounts if key in row} | {k: row[k] for k in row if k not in amounts}
        ]


@dataclass(frozen=True, kw_only=True)
class Survival(Result, Plotted):
    """`survival` is the probability that all names are alive, and `default_probability` its complement.

    `marginals` has a row of survival probabilities for each of `Job.names`. `default_correlation` is for two names.
    """

    times: Array
    survival: Array
    default_probability: Array
    marginals: Array | None = None
    default_correlation: Array | None = None
    places: tuple[str, ...] = field(default=(), repr=False, compare=False)

    def _curves(self) -> dict[str, Array]:
        if self.marginals is None:
            return {"survival": self.survival}
        places = self.places or [f"name {k}" for k in range(len(self.marginals))]
        return {"survival": self.survival} | {
            f"{k} survival": row for k, row in zip(places, self.marginals, strict=False)
        }

    def _headline(self) -> Row:
        last = int(np.argmax(self.times))
        latest = Estimate(self.survival[last], self.error_estimate)
        return {"times": self.times.size, f"to {self.times[last]:g} years": latest, "by": self.method}

    def _rows(self) -> Sequence[Row]:
        covered = {"survival": self.survival, "default_probability": self.default_probability} | self._curves()
        columns: dict[str, Any] = {"years": self.times}
        columns |= {key: [Estimate(each, self.error_estimate) for each in row] for key, row in covered.items()}
        by_time = {
            key: each
            for key, each in vars(self).items()
            if isinstance(each, np.ndarray) and each.shape == self.times.shape
        }
        columns |= {key: each for key, each in by_time.items() if key not in ("times", *covered)}
        return rows_of(columns | {"error_estimate": [self.error_estimate] * self.times.size})

    def _chart(self) -> Chart:
        series = {key.removesuffix(" survival"): row for key, row in self._curves().items()}
        series = {"all names" if len(series) > 1 else "survival": series.pop("survival")} | series
        shown = dict(list(series.items())[: None if len(series) <= _MOST_CURVES else 1])
        return Chart(kind="lines", title="Survival", places=self.times, series=shown, across="years", up="probability")


@dataclass(frozen=True)
class FittedQuote:
    """One quote beside the model's value for it, both in `unit`."""

    name: str
    label: str
    unit: str
    market: float
    model: float


@dataclass(frozen=True, kw_only=True)
class Calibration(Result, Plotted):
    """`job` holds the fitted parameters in its sections, and prices without a further search."""

    job: Job = field(repr=False)
    quotes: tuple[FittedQuote, ...]
    parameters: Mapping[str, Any]
    average_error: float

    def _headline(self) -> Row:
        return {"model": self.job.model.kind, "quotes": len(self.quotes), "average error": f"{self.average_error:.4%}"}

    def _rows(self) -> Sequence[Row]:
        return [vars(quote) | {"difference": quote.model - quote.market} for quote in self.quotes]

    def _chart(self) -> Chart:
        units = ", ".join(dict.fromkeys(quote.unit for quote in self.quotes))
        return Chart(
            kind="bars",
            title="Quotes and the fitted model",
            places=[f"{quote.name} {quote.label}" for quote in self.quotes],
            series={key: [getattr(quote, key) for quote in self.quotes] for key in ("market", "model")},
            across=units,
        )


def known_volatilities(implied: Mapping[str, float | None]) -> dict[str, float] | None:
    """As a result's `spread_volatility`."""
    return {place: volatility for place, volatility in implied.items() if volatility is not None} or None


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, FittedQuote):
        return _plain(vars(value))
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
