"""The model families by `model.kind`. Each is imported only when a job asks for it."""

from importlib import import_module

from creditpde.errors import InputError
from creditpde.families.family import Family

KINDS = (
    "structural",
    "isda",
    "credit-grades",
    "equity",
    "intensity",
    "affine",
    "shot-noise",
    "hypercube",
    "self-exciting",
)


def family_of(kind: object) -> Family:
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"model.kind = {kind!r}: it should be one of {', '.join(KINDS)}")
    family: Family = import_module(f"{__name__}.{kind.replace('-', '_')}").FAMILY
    return family
