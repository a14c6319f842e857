"""From the tables of a job file or a saved model to the classes of a job, one section at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import TypeAlias, TypeVar, get_args

from creditpde.contracts import CONTRACTS, Contract
from creditpde.errors import InputError
from creditpde.job import Job, Solver
from creditpde.models.kinds import KINDS, family_of
from creditpde.sections import Model, Name
from creditpde.spec import Spec

Table: TypeAlias = Mapping[str, object]
Section = TypeVar("Section", bound=Spec)

PARTIES = ("reference", "seller", "buyer", "counterparty")
MOST_REFERENCES = 1000
_DEEPEST_NESTING = 12


def check_sections(document: Table, known: Sequence[str]) -> None:
    """Refuse what no section could take, so that each of their readers need not."""
    _check_extents(document, "", 0)
    for key, value in document.items():
        if key in known:
            continue
        listed = f"the sections are {', '.join(known)}"
        if not isinstance(value, dict | list):
            raise InputError(f"{key:.80} = {value!r:.80} stands outside any section; {listed}")
        near = get_close_matches(key[:80].lower(), known, n=1)
        raise InputError(f"[{key:.80}] is not a known section{f' (did you mean {near[0]}?)' if near else ''}; {listed}")


def as_table(section: object, place: str) -> Table:
    if not isinstance(section, dict):
        raise InputError(f"{place} = {section!r:.80}: it should be one table of keys, under [{place}]")
    return section


def read_model(section: object, folder: Path) -> Model:
    table = as_table(section, "model")
    if "kind" not in table:
        raise InputError(f"model.kind is missing; it should be one of {', '.join(KINDS)}")
    return _build(family_of(table["kind"]).model, table, "model", folder)


def read_name(section: object, place: str, model: Model, folder: Path) -> Name:
    family = family_of(model.kind)
    return family.read_name(_with_paths(family.name or Name, as_table(section, place), folder), place)


def name_tables(document: Table) -> dict[str, Table]:
    """Each name's table by its place: `reference`, or `reference[0]` and so on, then the parties."""
    sections = {place: document[place] for place in PARTIES if place in document}
    basket = sections.get("reference")
    if isinstance(basket, list):
        if not 1 <= len(basket) <= MOST_REFERENCES:
            raise InputError(f"reference lists {len(basket)} names; it should list from 1 to {MOST_REFERENCES}")
        del sections["reference"]
        places = [f"reference[{k}]" for k in range(len(basket))] if len(basket) > 1 else ["reference"]
        sections = dict(zip(places, basket, strict=True)) | sections
    return {place: as_table(section, place) for place, section in sections.items()}


def with_names(job: Job, names: Mapping[str, Name]) -> Job:
    """The job with these names added, each at its place."""
    basket = tuple(name for place, name in names.items() if place.startswith("reference["))
    reference = names.get("reference") or basket or job.reference
    seller, buyer, other = (names.get(place, getattr(job, place)) for place in PARTIES[1:])
    return replace(job, reference=reference, seller=seller, buyer=buyer, counterparty=other)


def read_contract(section: object) -> Contract:
    table = as_table(section, "contract")
    kind = table.get("kind", "cds")
    if not isinstance(kind, str) or kind not in CONTRACTS:
        raise InputError(f"contract.kind = {kind!r:.80}: it should be one of {', '.join(CONTRACTS)}")
    return CONTRACTS[kind].from_section(table, "contract")


def read_solver(section: object) -> Solver:
    return Solver.from_section(as_table(section, "solver"), "solver")


def read_calibration(section: object, model: Model, folder: Path) -> Spec:
    settings = family_of(model.kind).calibration
    if settings is None:
        raise InputError(f"calibration: the {model.kind} model takes no [calibration] section")
    return _build(settings, as_table(section, "calibration"), "calibration", folder)


def _check_extents(value: object, place: str, depth: int) -> None:
    if depth > _DEEPEST_NESTING:
        raise InputError(f"{place[1:]:.80} is nested too deeply; no key takes such a value")
    if isinstance(value, int) and value.bit_length() > 63:
        raise InputError(f"{place[1:]:.80} is too large: a whole number should have at most 18 digits")
    if isinstance(value, dict):
        for key, item in value.items():
            _check_extents(item, f"{place}.{key:.80}", depth + 1)
    elif isinstance(value, list):
        for k, item in enumerate(value):
            _check_extents(item, f"{place}[{k}]", depth + 1)


def _build(spec: type[Section], table: Table, place: str, folder: Path) -> Section:
    return spec.from_section(_with_paths(spec, table, folder), place)


def _with_paths(spec: type[Spec], table: Table, folder: Path) -> Table:
    """A key declared as a `Path` is relative to the file that holds it."""
    paths = {key for key, field in spec.model_fields.items() if Path in (field.annotation, *get_args(field.annotation))}
    found = {key: folder / value for key, value in table.items() if key in paths and isinstance(value, str)}
    return {**table, **found}
