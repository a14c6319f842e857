"""What a column's heading says: its words, a unit, and perhaps a tenor."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from creditpde.io.tables.grid import Cell, cell_text
from creditpde.market.tenors import Tenor, parse_tenor

_UNITS = {
    "bp": re.compile(r"\b(in )?(bps?|bp/a|pbs?|basis ?points?|basispunkten?|points de base)\b"),
    "percent": re.compile(r"(\bin )?%|\b(in )?(pct|per ?cent(age)?|prozent)\b"),
    "decimal": re.compile(r"\b(in |as )?(decimals?|fraction)\b"),
}
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_TENOR = re.compile(r"(?:\bp)?\d+(?:[.,]\d+)?[ -]?[a-z]+(?:\d+[a-z]+)?|^(?:on|o/n)$")
_WRITTEN_TENOR = re.compile(_TENOR.pattern, flags=re.IGNORECASE)
# pandas saves a second "Spread" as "Spread.1".
_REPEAT_MARK = re.compile(r"(?<=[^\d\s])\.\d+$")
_LONGEST = 200


@dataclass(frozen=True)
class Heading:
    """`key` is the rest of the heading in lower-case letters and digits: "Par Spread 5Y (bp)" has "parspread".

    A `chosen` heading has the meaning that the user gave it.
    """

    text: str
    key: str
    unit: str | None = None
    tenor: Tenor | None = None
    chosen: bool = False

    @property
    def without_tenor(self) -> str:
        """The text as written, less its tenor: "Acme_5Y" gives "Acme"."""
        found = next((each for each in _WRITTEN_TENOR.finditer(self.text) if parse_tenor(each[0]) == self.tenor), None)
        if self.tenor is None or found is None:
            return self.text
        parts = self.text[: found.start()], self.text[found.end() :]
        return " ".join(filter(None, (part.strip(" _-.:()") for part in parts)))


class HeadingCell(str):
    """A cell whose meaning as a heading is settled, whatever its text says."""

    heading: Heading

    def __new__(cls, heading: Heading) -> Self:
        cell = super().__new__(cls, heading.text)
        cell.heading = heading
        return cell


def read_heading(cell: Cell) -> Heading:
    return cell.heading if isinstance(cell, HeadingCell) else _parse_heading(cell)


@lru_cache(maxsize=4096)
def _parse_heading(cell: Cell) -> Heading:
    text = cell_text(cell)
    words, unit, tenor = _words(_REPEAT_MARK.sub("", text[:_LONGEST])), None, None
    for name, pattern in _UNITS.items():
        if unit is None and pattern.search(words):
            words, unit = pattern.sub(" ", words), name
    # The last one, since in "3M Company 5Y" the first is part of a name.
    for found in reversed(_TENOR.findall(words.strip())):
        if tenor := parse_tenor(found):
            words = " ".join(words.rsplit(found, 1))
            break
    # A pandas index that was saved and read again comes back under this heading.
    key = re.sub(r"^unnamed\d+$", "", re.sub(r"[\W_]", "", words))
    return Heading(text, key, unit, tenor)


def unit_in_prose(text: str) -> str | None:
    """The unit that a title names, if it names just one. The % of "recovery 40%" is not one."""
    words = re.sub(r"\d\s*(%|bps?\b)", " ", _words(text))
    named = [name for name, pattern in _UNITS.items() if pattern.search(words)]
    return named[0] if len(named) == 1 else None


def vocabulary(**roles: str) -> Mapping[str, str]:
    """Each heading's key to its role, from the keys of each role with spaces between, best first."""
    return {key: role for role, keys in roles.items() for key in keys.split()}


def _words(text: str) -> str:
    plain = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return " ".join(_CAMEL_HUMP.sub(" ", plain).casefold().replace("_", " ").split())
