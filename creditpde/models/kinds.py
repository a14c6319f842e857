"""The model families by `model.kind`. Each is imported only when a job asks for it."""

from importlib import import_module

from creditpde.errors import InputError
from creditpde.pricing.family import Family

# Each kind's module in this package, which holds its `FAMILY`.
KINDS = {
    "structural": "structural.family",
    "isda": "isda.family",
    "credit-grades": "hybrid.credit_grades_family",
    "equity": "hybrid.equity_family",
    "intensity": "intensity.family",
    "affine": "affine.family",
    "shot-noise": "shot_noise.family",
    "hypercube": "hypercube.family",
    "self-exciting": "self_exciting.family",
}


def family_of(kind: object) -> Family:
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"model.kind = {kind!r}: it should be one of {', '.join(KINDS)}")
    family: Family = import_module(f"{__package__}.{KINDS[kind]}").FAMILY
    return family
