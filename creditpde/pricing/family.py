"""A family ties a `model.kind` to its sections and to the routes that can answer for it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, Literal, TypeAlias, TypeVar

from creditpde.arrays import Array
from creditpde.contracts import Cds, Swap
from creditpde.errors import InputError
from creditpde.job import Job
from creditpde.results import Calibration, Survival, Valuation
from creditpde.sections import Model, Name
from creditpde.spec import Spec

Run = TypeVar("Run")
Feature: TypeAlias = Literal["basket", "seller", "buyer", "collateral", "sold", "upfront"]
Pricer: TypeAlias = Callable[[Job], Valuation]
SurvivalSolver: TypeAlias = Callable[[Job, Array], Survival]

_FEATURE_NAMES: dict[Feature, str] = {
    "basket": "several reference names",
    "seller": "a risky seller",
    "buyer": "a risky buyer",
    "collateral": "collateral",
    "sold": "sold protection with a risky party",
    "upfront": "an upfront payment",
}


@dataclass(frozen=True)
class Route(Generic[Run]):
    """One method. It is refused for a job with a feature outside `handles`, or for which `obstacle` gives a reason."""

    method: str
    run: Run
    handles: Sequence[Feature] = ()
    obstacle: Callable[[Job], str | None] = lambda job: None

    def refusal(self, job: Job) -> str | None:
        missing = [_FEATURE_NAMES[feature] for feature in _features(job) if feature not in self.handles]
        return f"it does not handle {' or '.join(missing)}" if missing else self.obstacle(job)


@dataclass(frozen=True)
class Family:
    """Routes are listed best first, and `pricers` is keyed by `contract.kind`.

    A pricer returns the protection buyer's amounts for the whole notional; the caller turns them round for
    `side = "seller"`. `name` is None where the model has no name sections.
    """

    model: type[Model]
    name: type[Name] | None
    pricers: Mapping[str, Sequence[Route[Pricer]]]
    survival: Sequence[Route[SurvivalSolver]]
    calibrate: Callable[[Job], Calibration] | None = None
    calibration: type[Spec] | None = None
    has_own_rates: Callable[[Job], bool] = lambda job: False


def choose_route(routes: Sequence[Route[Run]], job: Job, method: str | None) -> Route[Run]:
    """The route called `method`, or the best one that applies."""
    refusals = [route.refusal(job) for route in routes]
    usable = [route for route, refusal in zip(routes, refusals, strict=True) if refusal is None]
    for route in usable:
        if method in (None, route.method):
            return route
    reasons = {route.method: refusal for route, refusal in zip(routes, refusals, strict=True)}
    if not usable:
        listed = "; ".join(f"{name}: {reason}" for name, reason in reasons.items())
        raise InputError(f"no method of the {job.model.kind} model applies to this job ({listed})")
    reason = reasons.get(str(method), f"the {job.model.kind} model has no such method here")
    others = ", ".join(dict.fromkeys(route.method for route in usable))
    raise InputError(f"method = {method!r} does not apply: {reason}. Those that do: {others}")


def _features(job: Job) -> list[Feature]:
    risky = job.seller is not None or job.buyer is not None
    present: dict[Feature, bool] = {
        "basket": len(job.references) > 1,
        "seller": job.seller is not None,
        "buyer": job.buyer is not None,
        "collateral": risky and isinstance(job.contract, Cds) and job.contract.collateral_threshold is not None,
        "sold": risky and isinstance(job.contract, Swap) and job.contract.side == "seller",
        "upfront": isinstance(job.contract, Cds) and job.contract.upfront != 0,
    }
    return [feature for feature, found in present.items() if found]
