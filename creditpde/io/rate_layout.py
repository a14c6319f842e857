"""How interest rates are headed in a table, and keyed in ORE's market text."""

from collections.abc import Iterator

from creditpde.io.tables.grid import Grid
from creditpde.io.tables.headings import vocabulary
from creditpde.io.tables.layouts import Layout, find_layout
from creditpde.io.tables.ore import Entry, entries, is_ore, ore_layout
from creditpde.io.tables.units import Quantity
from creditpde.market.rates import RateConvention

_USUAL_RATES = (1e-3, 0.3)
# In order of preference, where a file has several. A "plain" column's heading does not say which it is.
QUANTITIES = {
    "factor": Quantity("discount factors", None),
    "zero": Quantity("zero rates", _USUAL_RATES),
    "market": Quantity("deposit and swap rates", _USUAL_RATES),
    "plain": Quantity("rates", _USUAL_RATES),
}
WANTED = "a tenor or date column, and a column of rates, zero rates or discount factors"
INSTRUMENTS = vocabulary(
    deposit="deposit deposits depo dep d m mm moneymarket cash libor euribor",
    swap="swap swaps s irs ois irswap",
    zero="zero zerorate z zc",
)

_HEADINGS = vocabulary(
    factor="discountfactor discountfactors discount df dfs factor",
    zero="zerorate zerorates zero zeros spotrate spot zerocouponrate zeroyield zcrate",
    market="swaprate swaprates swap parrate marketrate deposit depositrate",
    plain="interestrate yield zins zinssatz taux",
)
_ORE_SPOT = "2D"


def locate_rates(grid: Grid, convention: RateConvention | None) -> Layout | None:
    if is_ore(grid):
        return ore_layout(grid, list(_ore_rows(grid, convention)), list(QUANTITIES))
    return find_layout(grid, _HEADINGS)


def _ore_rows(grid: Grid, convention: RateConvention | None) -> Iterator[tuple[Entry, str, dict[str, str]]]:
    """A convention picks the spot-starting quotes of its currency and index. Otherwise ready curves come first."""
    curves, quotes = [], []
    for entry in entries(grid):
        currency, *middle, term = entry.parts if len(entry.parts) > 2 else ("", "", "")
        labels = {"term": term, "currency": currency}
        if entry.type == "DISCOUNT/RATE":
            curves.append((entry, "factor", labels | {"name": middle[0]}))
        elif entry.type == "ZERO/RATE" and "365" in middle[-1]:
            curves.append((entry, "zero", labels | {"name": middle[0]}))
        elif entry.type in ("MM/RATE", "IR_SWAP/RATE"):
            instrument = "deposit" if entry.type == "MM/RATE" else "swap"
            if convention is None:
                quotes.append((entry, "market", {"term": term, "instrument": instrument}))
            elif currency == convention.currency and middle == _ore_terms(instrument, convention):
                quotes.append((entry, "market", labels | {"instrument": instrument}))
    yield from quotes if convention or not curves else curves


def _ore_terms(instrument: str, convention: RateConvention) -> list[str] | None:
    """The forward start and index in the key of a quote that belongs. An overnight curve has swaps only."""
    if instrument == "swap":
        return [_ORE_SPOT, convention.index]
    return None if convention.index == "1D" else [_ORE_SPOT]
