"""Each argument, field and job key is explained once, in a Google-style docstring. This reads those entries back."""

import inspect
import re
import textwrap
from collections.abc import Mapping
from typing import TypeVar

Class = TypeVar("Class", bound=type)

_SECTION = re.compile(r"\n\n(?:Args|Attributes):\n((?: {4}.*(?:\n|\Z))+)")
_ENTRY = re.compile(r"^ {4}\*{0,2}(\w+): (.*(?:\n {8}.*)*)", re.MULTILINE)
# With the margin that `help` adds, a line fits a notebook's cell.
_WIDTH = 110


def entries(docstring: str | None) -> dict[str, str]:
    """The meaning of each name under `Args:` or `Attributes:`."""
    sections = _SECTION.findall(inspect.cleandoc(docstring or ""))
    return {name: " ".join(meaning.split()) for section in sections for name, meaning in _ENTRY.findall(section)}


def without_entries(docstring: str | None) -> str:
    return _SECTION.sub("", inspect.cleandoc(docstring or "")).strip()


def with_attributes(docstring: str | None, meanings: Mapping[str, str]) -> str:
    """The docstring with these attributes in place of its own."""
    wrapper = textwrap.TextWrapper(_WIDTH, " " * 4, " " * 8, break_on_hyphens=False)
    lines = [wrapper.fill(f"{name}: {meaning}") for name, meaning in meanings.items()]
    return "\n".join([without_entries(docstring), "", "Attributes:", *lines]) if lines else without_entries(docstring)


def inherits_attributes(cls: Class) -> Class:
    """Let `help` show the fields of a class's bases after its own."""
    sections = (_SECTION.search(inspect.cleandoc(base.__doc__ or "")) for base in cls.__mro__)
    listed: dict[str, str] = {}
    for entry in (entry for section in sections if section for entry in _ENTRY.finditer(section[1])):
        listed.setdefault(entry[1], entry[0])
    cls.__doc__ = "\n".join([without_entries(cls.__doc__), "", "Attributes:", *listed.values()])
    return cls
