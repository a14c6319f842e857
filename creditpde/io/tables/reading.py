"""One act of reading: the user's options going in, and what the reader has to say coming out."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from creditpde.errors import InputError

Choice = TypeVar("Choice")

UNITS = {"bp": 1e-4, "percent": 1e-2, "decimal": 1.0}
_MOST_LISTED = 6


class Ambiguity(InputError):
    """A doubt about the whole file that an option settles, and not a fault of one row."""


class Reading:
    """`spell` turns an option's key into what the user would type: `--date-order`, or `market.discount_date_order`."""

    def __init__(self, options: Mapping[str, object] | None = None, spell: Callable[[str], str] = str) -> None:
        self._options = {key: value for key, value in (options or {}).items() if value is not None}
        self._notices: dict[str, None] = {}
        self.spell = spell
        self.unit = self.choice("unit", {unit: unit for unit in UNITS}, {"bps": "bp", "%": "percent", "pct": "percent"})
        self.date_order = self.choice("date_order", {order: order for order in ("dmy", "mdy", "ymd")})
        self.decimal = self.choice("decimal", {"point": ".", "comma": ","}, {".": "point", ",": "comma"})

    def option(self, key: str) -> str | None:
        value = self._options.get(key)
        if value is not None and (isinstance(value, bool) or not isinstance(value, str | int)):
            raise InputError(f"{self.spell(key)} = {value!r:.80}: it should be text")
        return None if value is None else str(value)

    def choice(self, key: str, allowed: Mapping[str, Choice], also: Mapping[str, str] | None = None) -> Choice | None:
        """The option's meaning, whatever its letter case. `also` maps other spellings to allowed ones."""
        given = self.option(key)
        if given is None:
            return None
        spelling = re.sub(r"[\s_]+", "-", given.strip().casefold())
        for name, meaning in allowed.items():
            if name.casefold() == (also or {}).get(spelling, spelling):
                return meaning
        raise InputError(f"{self.spell(key)} = {given!r:.80}: it should be one of {', '.join(allowed)}")

    def note(self, notice: str) -> None:
        self._notices[notice] = None

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(self._notices)


def listed(items: Iterable[object], separator: str = ", ") -> str:
    """The first few distinct items, and how many more there are."""
    distinct = list(dict.fromkeys(map(str, items)))
    more = f" and {len(distinct) - _MOST_LISTED:,} more" if len(distinct) > _MOST_LISTED else ""
    return separator.join(f"{item:.80}" for item in distinct[:_MOST_LISTED]) + more
