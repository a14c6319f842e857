"""What the calculations return. Each field's name is its key in the JSON output."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from creditpde.arrays import Array
from creditpde.job import Job


@dataclass(frozen=True, kw_only=True)
class Result:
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


@dataclass(frozen=True, kw_only=True)
class Survival(Result):
    """`survival` is the probability that all names are alive, and `default_probability` its complement.

    `marginals` has a row of survival probabilities for each of `Job.names`. `default_correlation` is for two names.
    """

    times: Array
    survival: Array
    default_probability: Array
    marginals: Array | None = None
    default_correlation: Array | None = None


@dataclass(frozen=True, eq=False)
class ValueSurface:
    """A CDS's value against distances to default, for the whole notional and before any upfront.

    It is from one mesh: good for a picture, with no error estimate.
    """

    reference_distance: Array
    seller_distance: Array | None
    risk_free_values: Array
    values: Array
    start: tuple[float, ...]


@dataclass(frozen=True)
class FittedQuote:
    """One quote beside the model's value for it, both in `unit`."""

    name: str
    label: str
    unit: str
    market: float
    model: float


@dataclass(frozen=True, kw_only=True)
class Calibration(Result):
    """`job` holds the fitted parameters in its sections, and prices without a further search."""

    job: Job = field(repr=False)
    quotes: tuple[FittedQuote, ...]
    parameters: Mapping[str, Any]
    average_error: float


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
