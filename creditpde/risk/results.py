"""What `explain` and `hedges` return. Amounts are in money, for the contract's `side`."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from operator import attrgetter
from typing import Any, TypeVar

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.estimate import Estimate
from creditpde.results import Result

Row = TypeVar("Row")


@dataclass(frozen=True, kw_only=True)
class _WithRecords(Result):
    def to_dict(self) -> dict[str, Any]:
        """Each record becomes a table of its fields."""
        nested = {key: value for key, value in asdict(self).items() if key != "details" and value is not None}
        return Result.to_dict(replace(self, details={**nested, **self.details}))


@dataclass(frozen=True, kw_only=True)
class Sensitivity:
    """The change in each amount for a rise of one `unit`. `error_estimate` covers all four."""

    risk: str
    name: str | None
    tenor: str | None
    unit: str
    risk_free_value: float
    cva: float
    dva: float
    value: float
    error_estimate: float | None


@dataclass(frozen=True, kw_only=True)
class Hedges(_WithRecords):
    """`error_estimate` covers today's amounts and every sensitivity, each of which has its own too."""

    risk_free_value: float
    cva: float
    dva: float
    value: float
    sensitivities: tuple[Sensitivity, ...]

    def find(self, risk: str, name: str | None = None, tenor: str | None = None) -> Sensitivity:
        return find_sensitivity(self.sensitivities, risk, name, tenor)


def find_sensitivity(rows: Iterable[Row], risk: str, name: str | None, tenor: str | None) -> Row:
    known = {attrgetter("risk", "name", "tenor")(row): row for row in rows}
    if (risk, name, tenor) not in known:
        listed = "; ".join(", ".join(filter(None, key)) for key in known)
        raise InputError(f"there is no sensitivity for {(risk, name, tenor)}; there are: {listed:.2000}")
    return known[risk, name, tenor]


@dataclass(frozen=True, eq=False)
class Profile:
    """An entry for each period, or None where it is undefined. A fixed grid gives no estimates."""

    values: tuple[float | None, ...]
    error_estimates: tuple[float | None, ...]


@dataclass(frozen=True)
class Scenario:
    """The adjustment with some `assumption` changed to `setting`, and every quote still matched."""

    assumption: str
    setting: str
    value: float
    error_estimate: float | None


@dataclass(frozen=True)
class ModelValue:
    """The adjustment in a `model` under one `fit`, with the job's quotes and dependence.

    If `matched`, it has the job's spread volatilities as far as it can. `spread_volatility` has those that it implies.
    """

    model: str
    fit: str
    matched: bool
    spread_volatility: dict[str, float]
    value: float
    error_estimate: float | None


@dataclass(frozen=True)
class Driver:
    """The range of the adjustment as one `input` is varied alone."""

    input: str
    lowest: float
    highest: float


@dataclass(frozen=True, kw_only=True)
class Explanation(_WithRecords):
    """`adjustment` is "cva", or "dva" if the risky party is the holder. `error_estimate` covers its `amount`.

    Period k runs from `times[k]` to `times[k + 1]`. Exposures are means over a period, in today's money, after
    collateral and before recovery. `lowest` and `highest` are among the `scenarios` and the job itself.

    `models` are the other models and fits. `gaussian_copula` is the adjustment under that copula of default times, and
    `worst_case` the largest under any dependence. `drivers` are the inputs by their effect, the `largest_driver` first.
    If both parties are risky, this is for the other side's default, and `own_default` explains the DVA in the same way.
    """

    adjustment: str
    amount: float
    by_cause: dict[str, Estimate[float]]
    independent: Estimate[float]
    ratio_to_independent: Estimate[float] | None
    times: Array
    expected_exposure: Profile
    exposure_given_default: Profile
    default_probability: Profile
    by_period: Profile
    scenarios: tuple[Scenario, ...]
    lowest: Estimate[float]
    highest: Estimate[float]
    models: tuple[ModelValue, ...] = ()
    gaussian_copula: Estimate[float] | None = None
    worst_case: Estimate[float] | None = None
    drivers: tuple[Driver, ...] = ()
    largest_driver: str | None = None
    own_default: "Explanation | None" = None

    def to_dict(self) -> dict[str, Any]:
        plain = super().to_dict()
        return plain if self.own_default is None else plain | {"own_default": self.own_default.to_dict()}
