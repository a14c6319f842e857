"""How CDS quotes are headed in a table, and keyed in ORE's market text."""

from collections.abc import Iterator

from creditpde.io.tables.grid import Grid
from creditpde.io.tables.headings import vocabulary
from creditpde.io.tables.layouts import Layout, find_layout
from creditpde.io.tables.ore import Entry, entries, is_ore, ore_layout
from creditpde.io.tables.units import Quantity
from creditpde.market.quotes import QuoteKind

# In order of preference, where a name has several.
KINDS: dict[str, QuoteKind] = {"par": "par", "quoted": "quoted", "upfront": "upfront"}
QUANTITIES = {
    "par": Quantity("par spreads", (2e-4, 0.3)),
    "quoted": Quantity("quoted spreads", (2e-4, 0.3)),
    "upfront": Quantity("upfronts", (0.0, 1.0), ("percent", "decimal")),
    "recovery": Quantity("recoveries", (0.01, 1.0), ("percent", "decimal"), beside=True),
    "coupon": Quantity("coupons", (15e-4, 0.15), beside=True),
}
WANTED = "a tenor column and a spread column, or tenors such as 5Y or Spread5y as headings or down the side"

HEADINGS = vocabulary(
    par="spread spreads parspread parspreads par cds cdsspread cdsspreads cdsparspread parcdsspread creditspread "
    "cdsrate cdsquote cdspremium premium sprd marketspread",
    quoted="quotedspread quotespread convspread conventionalspread flatspread",
    upfront="upfront upfronts pointsupfront upfrontpoints upfrontpts puf upf",
)
_ORE_KINDS = {"CDS/CREDIT_SPREAD": "par", "CDS/CONV_CREDIT_SPREAD": "quoted", "CDS/PRICE": "upfront"}
_ORE_LABELS = ("name", "tier", "currency", "clause")


def locate_quotes(grid: Grid) -> Layout | None:
    if is_ore(grid):
        return ore_layout(grid, list(_ore_rows(list(entries(grid)))), list(KINDS))
    return find_layout(grid, HEADINGS)


def _ore_rows(found: list[Entry]) -> Iterator[tuple[Entry, str, dict[str, str]]]:
    """A quote's key ends NAME/TIER/CCY[/CLAUSE]/TENOR[/COUPON]. A recovery's may stop after the name."""
    recoveries = {(entry.date, entry.parts): entry for entry in found if entry.type == "RECOVERY_RATE/RATE"}
    seen = set()
    for entry in found:
        if entry.type not in _ORE_KINDS:
            continue
        has_coupon = len(entry.parts) > 4 and entry.parts[-1].replace(".", "").isdigit()
        *names, term = entry.parts[:-1] if has_coupon else entry.parts
        labels = dict(zip(_ORE_LABELS, names, strict=False))
        yield (
            entry,
            _ORE_KINDS[entry.type],
            labels | {"term": term} | ({"coupon": entry.parts[-1]} if has_coupon else {}),
        )
        keys = [(entry.date, tuple(names[:count])) for count in range(len(names), 0, -1)]
        if keys and keys[0] not in seen and (key := next((key for key in keys if key in recoveries), None)):
            seen.add(keys[0])
            yield recoveries[key], "recovery", labels
