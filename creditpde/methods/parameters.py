"""The inputs of a model that `hedges` moves a little, and that `explain` moves a long way."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from creditpde.job import Job
from creditpde.quoted import QuotedName
from creditpde.spec import Spec

POINT = 0.01
# These lie between −1 and 1, so they move by a point and not by a share of themselves.
DEPENDENCE_KEYS = ("correlation", "common_jump_share")

_HIGH_CORRELATION = 0.9
_HALF_AND_DOUBLE = (0.5, 2.0)


@dataclass(frozen=True)
class Parameter:
    """An input called `key`, of the name at `place` or of the model. `move(amount)` is the job with it `amount` units
    higher. A `relative` input moves by 1% of itself, and any other by 0.01.
    """

    key: str
    place: str | None
    move: Callable[[float], Job]
    relative: bool = True

    @property
    def unit(self) -> str:
        return "1% of itself" if self.relative else "0.01"


@dataclass(frozen=True)
class Variant:
    """`job()` is the job with some `assumption` changed to `setting`."""

    assumption: str
    setting: str
    job: Callable[[], Job]


def shifted(value: Any, amount: float, relative: bool) -> Any:
    """A number, or every number in a list, `amount` units higher."""
    if isinstance(value, tuple):
        return tuple(shifted(each, amount, relative) for each in value)
    return value * (1 + POINT * amount) if relative else value + POINT * amount


def key_parameter(job: Job, place: str | None, key: str, relative: bool = True) -> Parameter:
    """For a key of the name at `place`, or of the model."""

    def move(amount: float) -> Job:
        return with_keys(job, place, {key: shifted(getattr(_section(job, place), key), amount, relative)})

    return Parameter(key, place, move, relative)


def with_keys(job: Job, place: str | None, changes: dict[str, Any]) -> Job:
    if place is None:
        return replace(job, model=job.model.replace(**changes))
    return job.with_names({place: job.names[place].replace(**changes)})


def numeric_parameters(job: Job) -> list[Parameter]:
    """Every key of the model and its names that holds numbers other than zero, apart from quotes and recoveries."""
    found = dependence_parameters(job)
    for place in (None, *job.names):
        for key, value in _section(job, place):
            if key not in (*QuotedName.model_fields, *DEPENDENCE_KEYS) and _holds_numbers(value):
                found.append(key_parameter(job, place, key))
    return found


def dependence_parameters(job: Job) -> list[Parameter]:
    keys = [key for key in DEPENDENCE_KEYS if isinstance(getattr(job.model, key, None), float)]
    return [key_parameter(job, None, key, relative=False) for key in keys] if len(job.names) > 1 else []


def variants_of(job: Job, parameters: Iterable[Parameter]) -> list[Variant]:
    """The dependence at both ends of its range, and each relative parameter at half and at double."""
    listed = list(parameters)
    variants = dependence_variants(job, [each.key for each in listed if each.key in DEPENDENCE_KEYS])
    for each in (each for each in listed if each.relative):
        label = f"{each.place or 'model'}.{each.key}"
        variants += [Variant(label, f"× {size:g}", partial(each.move, (size - 1) / POINT)) for size in _HALF_AND_DOUBLE]
    return variants


def dependence_variants(job: Job, keys: Iterable[str]) -> list[Variant]:
    """Each of `keys` at its low and its high end, then all of them together."""
    high = {"correlation": max(_HIGH_CORRELATION, getattr(job.model, "correlation", 0.0)), "common_jump_share": 1.0}
    listed = list(keys)
    changes = [{key: value} for key in listed for value in (0.0, high[key])]
    if len(listed) > 1:
        changes += [dict.fromkeys(listed, 0.0), {key: high[key] for key in listed}]
    return [
        Variant(" and ".join(each), " and ".join(f"{v:g}" for v in each.values()), partial(with_keys, job, None, each))
        for each in changes
    ]


def _section(job: Job, place: str | None) -> Spec:
    return job.model if place is None else job.names[place]


def _holds_numbers(value: object) -> bool:
    if isinstance(value, tuple):
        return all(isinstance(each, float) for each in value) and any(value)
    return isinstance(value, float) and value != 0
