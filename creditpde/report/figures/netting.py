"""A book's netting sets: their CVA, their exposure through time, and their hedges."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from creditpde.book.job import Book
from creditpde.book.results import BookValuation
from creditpde.book.set_results import Exposure, NettingSetResult
from creditpde.display.style import COLOURS, caption, literal, new_figure, start_at_zero
from creditpde.report.book_hedges import adjustments, hedges_title, largest_first
from creditpde.report.figures.book import MOST_BARS, label_amounts, name_bars
from creditpde.report.figures.panels import Panel, figure_of
from creditpde.report.netting import OTHER_CVAS, netted_lines
from creditpde.report.titles import shortened

if TYPE_CHECKING:
    from creditpde.book.hedging import BookHedges

_MOST_SETS_DRAWN = 3


def sets_figure(valuation: BookValuation) -> Figure:
    return figure_of([partial(draw, valuation=valuation) for draw in (_draw_sets, _draw_shares)], "")


def exposure_figure(netting_set: NettingSetResult) -> Figure:
    panels = [partial(_draw_exposure, exposure=netting_set.exposure, given_default=given) for given in (False, True)]
    return figure_of(panels, _label(netting_set))


def netting_figure(valuation: BookValuation) -> Figure:
    """The sets and the largest shares, then both exposures of as many of the largest sets as there is room for."""
    sets = sorted(valuation.netting_sets, key=lambda each: -each.cva)[:_MOST_SETS_DRAWN]
    figure, places = new_figure(2, 1 + len(sets), "".join(netted_lines(valuation)))
    _draw_sets(places[0], valuation)
    _draw_shares(places[1], valuation)
    for k, axes in enumerate(places[2:]):
        _draw_exposure(axes, sets[k // 2].exposure, bool(k % 2), f"{literal(_label(sets[k // 2]))}\n")
    return figure


def book_hedges_figure(book: Book, hedges: "BookHedges") -> Figure:
    titles = {"spread": "for one unit at all tenors", "jump_to_default": "on a default now"}
    panels: list[Panel] = []
    for key, (risk, title) in ((key, each) for key in adjustments(book) for each in titles.items()):
        if rows := largest_first(hedges, key, risk)[: 2 * MOST_BARS]:
            bars = [(row.name, getattr(row, key), row.error_estimate) for row in rows]
            panels.append(partial(_draw_signed, bars=bars, title=f"The largest changes {title}", unit=key.upper()))
    return figure_of(panels or [Axes.set_axis_off], "\n".join(hedges_title(book, hedges)))


def _label(netting_set: NettingSetResult) -> str:
    name, seller = shortened(netting_set.name), shortened(netting_set.seller)
    return name if name == seller else f"{name} with {seller}"


def _draw_sets(axes: Axes, valuation: BookValuation) -> None:
    sets = sorted(valuation.netting_sets, key=lambda each: -each.cva)[:MOST_BARS]
    colours = {
        "cva_before_netting": "0.75",
        "cva_before_collateral": COLOURS[5],
        "cva": COLOURS[0],
        "cva_without_wrong_way": COLOURS[2],
    }
    if not any(each.agreement for each in sets):
        del colours["cva_before_collateral"]
    places, height = np.arange(len(sets)), 0.8 / len(colours)
    for k, (key, colour) in enumerate(colours.items()):
        widths, label = [getattr(each, key) for each in sets], OTHER_CVAS.get(key, "CVA")
        axes.barh(places - 0.4 + (k + 0.5) * height, widths, height, label=label, color=colour)
    name_bars(axes, [_label(each) for each in sets])
    # The room below the bars is for the legend.
    axes.set_ylim(1.25 * max(len(sets), 1) - 0.5, -0.5)
    caption(
        axes, "CVA by netting set" + f", the largest {len(sets)}" * (len(sets) < len(valuation.netting_sets)), "CVA", ""
    )
    axes.legend(frameon=False, fontsize=8, loc="lower right", ncols=2)


def _draw_shares(axes: Axes, valuation: BookValuation) -> None:
    shares = [share for each in valuation.netting_sets for share in each.allocation]
    largest = sorted(sorted(shares, key=lambda share: -abs(share.cva))[: 2 * MOST_BARS], key=lambda share: -share.cva)
    bars = [(share.id, share.cva, share.error_estimate) for share in largest]
    _draw_signed(axes, bars, "The trades with the largest shares", "allocated CVA")


def _draw_signed(axes: Axes, bars: Sequence[tuple[str, float, float | None]], title: str, unit: str) -> None:
    """Each bar has its label, its amount and that amount's error."""
    amounts, errors = [amount for _, amount, _ in bars], [error or 0.0 for *_, error in bars]
    colours = [COLOURS[amount < 0] for amount in amounts]
    axes.barh(range(len(bars)), amounts, xerr=errors, color=colours, error_kw={"linewidth": 0.8})
    name_bars(axes, [label for label, *_ in bars])
    axes.tick_params(axis="y", labelsize=8)
    axes.invert_yaxis()
    caption(axes, title, unit, "")


def _draw_exposure(axes: Axes, exposure: Exposure, given_default: bool, prefix: str = "") -> None:
    pfe, mean = exposure.pfe, exposure.expected_exposure
    if given_default:
        pfe, mean = exposure.pfe_given_default, exposure.exposure_given_default
    curves = {f"PFE at {100 * exposure.pfe_quantile:g}%": (pfe, COLOURS[1]), "expected": (mean, COLOURS[0])}
    for label, (profile, colour) in curves.items():
        values, errors = np.array(profile.values, float), np.array(profile.error_estimates, float)
        axes.stairs(values, exposure.times, baseline=None, label=label, color=colour, lw=1.6)
        edges, low, high = (
            np.repeat(exposure.times, 2)[1:-1],
            np.repeat(values - errors, 2),
            np.repeat(values + errors, 2),
        )
        axes.fill_between(edges, low.clip(np.nanmin([0, *values])), high, color=colour, alpha=0.15, lw=0)
    start_at_zero(axes)
    label_amounts(axes.yaxis)
    caption(axes, prefix + "Exposure" + " given the dealer's default" * given_default, "years", "today's money")
