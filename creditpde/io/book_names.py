"""A book's names: their quotes from the file, and any keys that the job adds."""

from creditpde.errors import InputError
from creditpde.io.quote_book import QuoteBook
from creditpde.io.sections import Table, as_table
from creditpde.io.tables.grid import folded
from creditpde.io.tables.reading import listed
from creditpde.models.structural import Firm
from creditpde.quoted import QUOTE_KEYS


class BookNames:
    """`sections` are the job's `[names.NAME]` tables. `recovery` is for any name that has none."""

    def __init__(self, quotes: QuoteBook | None, sections: Table, recovery: object) -> None:
        if recovery is not None and not (type(recovery) in (int, float) and 0 <= float(str(recovery)) < 1):
            raise InputError(f"book.recovery = {recovery!r:.80}: it should be a number from 0 to below 1")
        self._quotes, self._recovery = quotes, recovery
        self._spellings: dict[str, str] = {}
        self._sections = {self.key(name): as_table(table, f"names.{name:.80}") for name, table in sections.items()}
        if len(self._sections) < len(sections):
            raise InputError(f"names: two of {listed(sections)} are the same name; keep one section for each")
        self._firms: dict[str, Firm | InputError] = {}
        self._assumed: list[str] = []

    def key(self, name: str) -> str:
        """One spelling for each name: the quote file's own, or else the first that was met."""
        if self._quotes is not None and name in self._quotes.names:
            return name
        keys = [] if self._quotes is None else self._quotes.aliases.get(folded(name), [])
        return keys[0] if len(keys) == 1 else self._spellings.setdefault(folded(name), name)

    def firm(self, key: str) -> Firm | InputError:
        if key not in self._firms:
            try:
                self._firms[key] = self._read(key)
            except InputError as error:
                self._firms[key] = InputError(str(error))
        return self._firms[key]

    @property
    def notices(self) -> tuple[str, ...]:
        idle = [key for key in self._sections if key not in self._firms]
        assumed = f"book.recovery = {self._recovery} was taken for {listed(self._assumed)}"
        return (assumed,) * bool(self._assumed) + (f"names: no trade is on {listed(idle)}",) * bool(idle)

    def _read(self, key: str) -> Firm:
        own, quotes = self._sections.get(key, {}), self._quotes
        if quotes is None and not own:
            raise InputError(f"{key!r:.80} has no section under [names], and market.quotes is missing")
        in_file = quotes is not None and (key in quotes.names or folded(key) in quotes.aliases)
        self_sufficient = any(kind in own for kind in QUOTE_KEYS) or (own and not in_file)
        keys = {"name": key, **({} if quotes is None or self_sufficient else quotes[key].section), **own}
        if "recovery" not in keys:
            if self._recovery is None:
                raise InputError(f"{key!r:.80} has no recovery: give it a column in the quotes, or set book.recovery")
            keys["recovery"] = self._recovery
            self._assumed.append(key)
        return Firm.from_section(keys, f"{key:.80}")
