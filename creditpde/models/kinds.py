"""The model families by `model.kind`. Each is imported only when a job asks for it."""

from importlib import import_module

from creditpde.errors import InputError
from creditpde.methods.dynamics import Dynamics
from creditpde.methods.grid.method import Grid
from creditpde.methods.simulation.method import Simulation
from creditpde.methods.transform import Transform
from creditpde.sections import Model, Name
from creditpde.valuation.family import Family
from creditpde.valuation.routes import Route

# Each kind's module in this package, which holds its `FAMILY`.
KINDS = {
    "structural": "structural.family",
    "isda": "isda.family",
    "credit-grades": "credit_grades.family",
    "equity": "equity.family",
    "intensity": "intensity.family",
    "affine": "affine.family",
    "shot-noise": "shot_noise.family",
    "hypercube": "hypercube.family",
    "self-exciting": "self_exciting.family",
}

_registered: dict[str, Family] = {}


def family_of(kind: object) -> Family:
    if not isinstance(kind, str) or kind not in KINDS | _registered:
        raise InputError(f"model.kind = {kind!r}: it should be one of {', '.join(KINDS | _registered)}")
    family: Family = _registered.get(kind) or import_module(f"{__package__}.{KINDS[kind]}").FAMILY
    return family


def book_family(model: Model) -> Family:
    """The family of a model in which a book can be valued."""
    if not (family := family_of(model.kind)).values_books:
        kinds = " or ".join(f'"{kind}"' for kind in KINDS | _registered if family_of(kind).values_books)
        raise InputError(f"model.kind = {model.kind!r}: a book is valued in the {kinds} model")
    return family


def company_families() -> dict[str, Family]:
    """By kind, those that can fit a `Company`, and so can be compared on the same quotes."""
    return {kind: family for kind in KINDS | _registered if (family := family_of(kind)).company_fits}


def register_model(model: type[Model], name: type[Name], dynamics: type[Dynamics]) -> None:
    """Add a model of your own, which jobs can then use like any other.

    Args:
        model: The class of its `model` section, whose `kind` has the model's name as its default.
        name: The class of its reference, seller and buyer sections.
        dynamics: How it moves. It gets the grid if it has a `generator`, and simulation if it has a `simulator`.
    """
    for label, given, base in (("model", model, Model), ("name", name, Name), ("dynamics", dynamics, Dynamics)):
        if not (isinstance(given, type) and issubclass(given, base)):
            raise InputError(f"{label} = {given!r:.80}: it should be a subclass of {base.__name__}")
    kind = model.model_fields["kind"].default
    if not isinstance(kind, str) or kind in KINDS:
        raise InputError(f'{model.__name__}.kind needs a default that no built-in model has, as in kind: str = "mine"')
    methods = {"formulas": Transform(), "generator": Grid(), "simulator": Simulation()}
    routes = [
        Route.by(each) for need, each in methods.items() if getattr(dynamics, need) is not getattr(Dynamics, need)
    ]
    if not routes:
        raise InputError(f"{dynamics.__name__} should define generator, simulator or both")
    # An option needs the state at its expiry, which formulas for default times do not give.
    with_states = [route for route in routes if not isinstance(route.method, Transform)]
    linear = dict.fromkeys(("survival", "cds", "nth-to-default", "bond"), routes)
    offered = linear | ({"cds-option": with_states} if with_states else {})
    _registered[kind] = Family(model=model, name=name, dynamics=dynamics, routes=offered, values_books=True)
