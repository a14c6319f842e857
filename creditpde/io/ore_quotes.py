"""Credit quotes in ORE's market text, whose keys are:

CDS/CREDIT_SPREAD, CDS/CONV_CREDIT_SPREAD or CDS/PRICE, then NAME/TIER/CCY[/CLAUSE]/TENOR[/COUPON in bp]
HAZARD_RATE/RATE, then NAME/TIER/CCY[/CLAUSE]/TENOR
RECOVERY_RATE/RATE or ASSUMED_RECOVERY_RATE/RATE, then NAME[/TIER/CCY[/CLAUSE]]
"""

from collections import defaultdict
from collections.abc import Sequence

from creditpde.io.tables.grid import Grid
from creditpde.io.tables.layouts import Layout
from creditpde.io.tables.numbers import is_number
from creditpde.io.tables.ore import Entry, Use, entries, ore_layout

_KINDS = {
    "CDS/CREDIT_SPREAD": "par",
    "CDS/CONV_CREDIT_SPREAD": "quoted",
    "CDS/PRICE": "upfront",
    "HAZARD_RATE/RATE": "hazard",
}
_RECOVERIES = {"RECOVERY_RATE/RATE": "recovery", "ASSUMED_RECOVERY_RATE/RATE": "assumed recovery"}
_LABELS = ("name", "tier", "currency", "clause")


def ore_quotes(grid: Grid, kinds: Sequence[str]) -> Layout:
    found = entries(grid)
    uses = [use for entry in found if entry.type in _KINDS and (use := _quote(entry))]
    recoveries: defaultdict[tuple[str, str, str], list[Entry]] = defaultdict(list)
    for entry in found:
        if entry.type in _RECOVERIES and entry.parts:
            recoveries[entry.date, entry.type, entry.parts[0]].append(entry)
    curves = dict.fromkeys(
        (use.entry.date, tuple(use.labels[key] for key in _LABELS if key in use.labels)) for use in uses
    )
    for date, curve in curves:
        for key, role in _RECOVERIES.items():
            labels = dict(zip(_LABELS, curve, strict=False))
            uses += [Use(entry, role, labels) for entry in _nearest(recoveries[date, key, curve[0]], curve)]
    return ore_layout(grid, found, uses, kinds, [*_KINDS, *_RECOVERIES])


def _quote(entry: Entry) -> Use | None:
    has_coupon = len(entry.parts) > 4 and is_number(entry.parts[-1])
    *curve, term = entry.parts[:-1] if has_coupon else entry.parts
    if not 1 <= len(curve) <= len(_LABELS):
        return None
    labels = dict(zip(_LABELS, curve, strict=False)) | {"term": term}
    return Use(entry, _KINDS[entry.type], labels | ({"coupon": entry.parts[-1]} if has_coupon else {}))


def _nearest(recoveries: Sequence[Entry], curve: tuple[str, ...]) -> list[Entry]:
    """Those that agree with the curve's labels as far as both go, and say the most while saying no more."""
    agreeing = [each for each in recoveries if all(a == b for a, b in zip(each.parts, curve, strict=False))]
    length = max((len(each.parts) for each in agreeing if len(each.parts) <= len(curve)), default=None)
    return [each for each in agreeing if length in (None, len(each.parts))]
