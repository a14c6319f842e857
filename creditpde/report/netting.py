"""The tables of a book's netting sets, as text cells for the terminal and the page alike."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TypeAlias

from creditpde.book.results import BookValuation, WhatIf
from creditpde.book.set_results import NettingSetResult
from creditpde.display.numbers import decimals_for, error_bar, fixed, general
from creditpde.report.titles import shortened

Rows: TypeAlias = list[list[str]]

MOST_ROWS = 20
PROFILES = {
    "expected_exposure": "expected exposure",
    "pfe": "PFE",
    "exposure_given_default": "expected, given default",
    "pfe_given_default": "PFE, given default",
}
OTHER_CVAS = {
    "cva_before_netting": "before netting",
    "cva_before_collateral": "before collateral",
    "cva_without_wrong_way": "without wrong-way risk",
}


def heading(title: str, items: Sequence[object], most: int = MOST_ROWS, rest: str = "--json and --report have") -> str:
    return title if len(items) <= most else f"{title} ({most} of {len(items):,}; {rest} all)"


def amount_cells(amounts: Sequence[float | None], error: float | None, notional: float) -> list[str]:
    """The amounts, and then their error."""
    decimals = 0 if notional >= 1e6 else decimals_for(error, notional)
    return [
        *(fixed(amount or 0.0, decimals) for amount in amounts),
        "none" if error is None else f"± {error_bar(error)}",
    ]


def with_error(amount: float | None, error: float | None, notional: float) -> str:
    if amount is None:
        return "undefined"
    return " ".join(amount_cells([amount], error, notional)[: 1 if error is None else 2])


def netted_lines(valuation: BookValuation) -> list[str]:
    """What a book's report leads with."""
    total, count = valuation.total, len(valuation.netting_sets)
    if valuation.failed_sets:
        return [f"Netted CVA: none, as {len(valuation.failed_sets):,} of the netting sets could not be valued"]
    if not count:
        return []
    amounts = {"CVA": total.netted_cva} | ({} if total.netted_dva is None else {"DVA": total.netted_dva})
    cells = [
        f"{name} {with_error(each, total.netted_error_estimate, total.notional or 1.0)}"
        for name, each in amounts.items()
    ]
    left_out = f", without the {len(valuation.failures):,} of the trades that were not valued" * bool(
        valuation.failures
    )
    return [f"Netted {' and '.join(cells)}, in {count:,} netting set{'s' * (count != 1)}{left_out}"]


def set_rows(sets: Sequence[NettingSetResult], every_error: bool = False) -> Rows:
    """A header, then a row for each set. The terminal has no room for `every_error`, so it shows the largest."""
    adjustments = ["cva", "dva"] if any(each.dva is not None for each in sets) else ["cva"]
    others = dict(OTHER_CVAS)
    if not any(each.agreement for each in sets):
        del others["cva_before_collateral"]
    rows = [
        ["netting set", "seller", "trades", "risk-free value", *map(str.upper, adjustments), "error", *others.values()]
    ]
    for each in sets:
        errors = {
            key: error if every_error or key == "cva_without_wrong_way" else None
            for key, error in each.error_estimates.items()
        }
        risk_free, *rest = (
            with_error(getattr(each, key), errors[key], each.notional) for key in ("risk_free_value", *others)
        )
        netted = amount_cells([getattr(each, key) for key in adjustments], each.error_estimate, each.notional)
        netted[-1] += "" if each.tolerance_met else " (too large)"
        rows.append([shortened(each.name), shortened(each.seller), f"{each.trades:,}", risk_free, *netted, *rest])
    return rows


def agreement_text(netting_set: NettingSetResult) -> str:
    terms = netting_set.agreement.items()
    return ", ".join(f"{key} = {value if isinstance(value, str) else general(value)}" for key, value in terms)


def exposure_rows(sets: Sequence[NettingSetResult]) -> Rows:
    rows = [["netting set", "seller", "from year", "until year", *PROFILES.values()]]
    for each in sets:
        profiles = [getattr(each.exposure, key) for key in PROFILES]
        for k, (start, end) in enumerate(pairwise(each.exposure.times)):
            cells = [with_error(profile.values[k], profile.error_estimates[k], each.notional) for profile in profiles]
            rows.append([shortened(each.name), shortened(each.seller), f"{start:.2f}", f"{end:.2f}", *cells])
    return rows


def allocation_rows(valuation: BookValuation) -> Rows:
    """Each set's trades, the largest share first."""
    rows = [["netting set", "seller", "id", "reference", "CVA, trade alone", "share of the set's CVA", "error"]]
    for each in valuation.netting_sets:
        for share in sorted(each.allocation, key=lambda share: -share.cva):
            row = valuation.trades[share.row]
            labels = map(shortened, (each.name, each.seller, share.id, row.trade.reference))
            alone = row.valuation.cva if row.valuation else None
            rows.append([*labels, *amount_cells([alone, share.cva], share.error_estimate, each.notional)])
    return rows


def what_if_line(what_if: WhatIf) -> str:
    count = len(what_if.trades) - len(what_if.failures)
    amounts = {"CVA": what_if.incremental_cva} | (
        {} if what_if.incremental_dva is None else {"DVA": what_if.incremental_dva}
    )
    cells = [
        f"{name} {with_error(each, what_if.error_estimate, _new_notional(what_if))}" for name, each in amounts.items()
    ]
    return f"Incremental {' and '.join(cells)}, for {count:,} new trade{'s' * (count != 1)}"


def increment_rows(what_if: WhatIf) -> Rows:
    has_dva = what_if.incremental_dva is not None
    rows = [
        [
            "netting set",
            "seller",
            "new trades",
            "CVA before",
            "CVA after",
            "increment",
            *["DVA increment"] * has_dva,
            "error",
        ]
    ]
    for each in what_if.netting_sets:
        amounts = [each.cva_before, each.cva_after, each.incremental_cva, *[each.incremental_dva] * has_dva]
        cells = amount_cells(amounts, each.error_estimate, _new_notional(what_if))
        cells[-1] += "" if each.tolerance_met else " (too large)"
        rows.append([shortened(each.name), shortened(each.seller), f"{each.new_trades:,}", *cells])
    return rows


def _new_notional(what_if: WhatIf) -> float:
    return sum(getattr(row.trade.contract, "notional", 0.0) for row in what_if.trades) or 1.0
