"""Time-stepping schemes, by name or as objects."""

from creditpde.errors import InputError
from creditpde.pde.schemes.adi import CraigSneyd, Douglas, HundsdorferVerwer, ModifiedCraigSneyd
from creditpde.pde.schemes.scheme import Scheme
from creditpde.pde.schemes.unsplit import Theta, TrBdf2

SCHEMES: dict[str, Scheme] = {
    "implicit-euler": Theta(1.0),
    "theta": Theta(2 / 3),
    "crank-nicolson": Theta(0.5),
    "tr-bdf2": TrBdf2(),
    "douglas": Douglas(),
    "craig-sneyd": CraigSneyd(),
    "modified-craig-sneyd": ModifiedCraigSneyd(),
    "hundsdorfer-verwer": HundsdorferVerwer(),
}
# With three cross terms, these are the least values of theta that are stable on any step (in 't Hout and Welfert).
_IN_THREE_DIMENSIONS: dict[str, Scheme] = {
    "douglas": Douglas(2 / 3),
    "modified-craig-sneyd": ModifiedCraigSneyd(6 / 13),
}
_BUILT_IN = {type(scheme) for scheme in SCHEMES.values()}


def is_built_in(scheme: Scheme) -> bool:
    """Not a subclass, which may do anything in its `increment`."""
    return type(scheme) in _BUILT_IN


def choose_scheme(scheme: str | Scheme | None, dimensions: int) -> Scheme:
    if scheme is None:
        scheme = "crank-nicolson" if dimensions == 1 else "modified-craig-sneyd"
    if isinstance(scheme, str) and scheme in SCHEMES:
        return (SCHEMES | _IN_THREE_DIMENSIONS if dimensions == 3 else SCHEMES)[scheme]
    if isinstance(scheme, Scheme) and not isinstance(scheme, type) and scheme.order >= 1:
        return scheme
    raise InputError(
        f"scheme = {scheme!r}: it should be one of {', '.join(SCHEMES)}, or an object with `order` and `increment`"
    )


def name_of(scheme: Scheme) -> str:
    """Its name if it has one in `SCHEMES`, and else how it prints, or its class."""
    own = type(scheme).__name__ if type(scheme).__repr__ is object.__repr__ else repr(scheme)
    return next((name for name, known in (*SCHEMES.items(), *_IN_THREE_DIMENSIONS.items()) if known == scheme), own)


__all__ = [
    "SCHEMES",
    "CraigSneyd",
    "Douglas",
    "HundsdorferVerwer",
    "ModifiedCraigSneyd",
    "Scheme",
    "Theta",
    "TrBdf2",
    "choose_scheme",
    "is_built_in",
    "name_of",
]
