"""A route is a method that a model offers for a contract, with the jobs that it cannot take."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeAlias

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds, CdsOption, IndexOption, Swap
from creditpde.errors import InputError
from creditpde.job import Job
from creditpde.methods.dynamics import Dynamics
from creditpde.methods.method import Check, Method, first_reason
from creditpde.methods.transform import Transform
from creditpde.results import Survival, Valuation
from creditpde.valuation.contracts import value_bond, value_option, value_swap
from creditpde.valuation.risky_cds import value_risky_cds
from creditpde.valuation.survival import survival_curves

Feature: TypeAlias = Literal["basket", "seller", "buyer", "collateral", "sold", "upfront"]

_FEATURE_NAMES: dict[Feature, str] = {
    "basket": "several reference names",
    "seller": "a risky seller",
    "buyer": "a risky buyer",
    "collateral": "collateral",
    "sold": "sold protection with a risky party",
    "upfront": "an upfront payment",
}
# What the general valuations handle, by contract. "survival" stands for that command.
_USUAL_FEATURES: dict[str, tuple[Feature, ...]] = {
    "survival": ("basket", "seller", "buyer"),
    "cds": ("seller", "buyer", "collateral", "sold", "upfront"),
    "nth-to-default": ("basket",),
}


def _no_reason(job: Job) -> None:
    return None


@dataclass(frozen=True)
class Route:
    """Make one with `by` or `own`. It is refused for a job with a feature outside `handles`, or with a reason."""

    name: str
    method: Method | None
    run: Callable[..., Any] | None
    unsupported_reason: Check
    handles: Collection[Feature] | None

    @classmethod
    def by(cls, method: Method, unsupported: Check = _no_reason, handles: Collection[Feature] | None = None) -> Self:
        """The general valuation by `method`. By default it handles all the features that its contract can have."""
        return cls(method.name, method, None, first_reason(method.unsupported_reason, unsupported), handles)

    @classmethod
    def own(cls, name: str, run: Callable[..., Any], unsupported: Check, handles: Collection[Feature] = ()) -> Self:
        """One that only this model has. `run` takes the dynamics, and for a survival curve the times too."""
        return cls(name, None, run, unsupported, handles)

    def for_contract(self, kind: str, several_names: bool) -> Self:
        """With `handles` filled in."""
        if self.handles is not None:
            return self
        usual = [each for each in _USUAL_FEATURES.get(kind, ()) if several_names or each == "upfront"]
        linear = isinstance(self.method, Transform) and not self.method.closes_out
        return replace(self, handles=[each for each in usual if not (linear and each == "collateral")])

    def refusal(self, job: Job) -> str | None:
        missing = [_FEATURE_NAMES[feature] for feature in _features(job) if feature not in (self.handles or ())]
        return f"it does not handle {' or '.join(missing)}" if missing else self.unsupported_reason(job)

    def price(self, dynamics: Dynamics) -> Valuation:
        """The protection buyer's amounts, for the whole notional."""
        if self.method is None:
            return self._own(dynamics)  # type: ignore[no-any-return]
        job = dynamics.job
        if isinstance(job.contract, Bond):
            return value_bond(self.method, dynamics)
        if isinstance(job.contract, CdsOption | IndexOption):
            return value_option(self.method, dynamics)
        return (value_risky_cds if job.parties else value_swap)(self.method, dynamics)

    def survival(self, dynamics: Dynamics, times: Array) -> Survival:
        return self._own(dynamics, times) if self.method is None else survival_curves(self.method, dynamics, times)

    def _own(self, *arguments: object) -> Any:
        assert self.run is not None
        return self.run(*arguments)


def choose_route(routes: Sequence[Route], job: Job, method: str | None) -> Route:
    """The route called `method`, or the best one that applies."""
    refusals = [route.refusal(job) for route in routes]
    usable = [route for route, refusal in zip(routes, refusals, strict=True) if refusal is None]
    for route in usable:
        if method in (None, route.name):
            return route
    reasons = {route.name: refusal for route, refusal in zip(routes, refusals, strict=True)}
    if not usable:
        listed = "; ".join(f"{name}: {reason}" for name, reason in reasons.items())
        raise InputError(f"no method of the {job.model.kind} model applies to this job ({listed})")
    reason = reasons.get(str(method), f"the {job.model.kind} model has no such method here")
    others = ", ".join(dict.fromkeys(route.name for route in usable))
    raise InputError(f"method = {method!r} does not apply: {reason}. Those that do: {others}")


def _features(job: Job) -> list[Feature]:
    risky = bool(job.parties)
    present: dict[Feature, bool] = {
        "basket": len(job.references) > 1,
        "seller": "seller" in job.parties,
        "buyer": "buyer" in job.parties,
        "collateral": risky and isinstance(job.contract, Cds) and bool(job.contract.agreement_keys),
        "sold": risky and isinstance(job.contract, Swap) and job.contract.side == "seller",
        "upfront": isinstance(job.contract, Cds) and job.contract.upfront != 0,
    }
    return [feature for feature, found in present.items() if found]
