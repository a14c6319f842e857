"""Where a book's CVA sits."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from creditpde.book.results import BookValuation, Total
from creditpde.display.style import AMOUNT_TICKS, caption, literal, new_figure

MOST_BARS = 10
_LONGEST_LABEL = 24


def book_figure(valuation: BookValuation) -> Figure:
    figure, (by_seller, by_reference, spread) = new_figure(3)
    for axes, role in ((by_seller, "seller"), (by_reference, "reference")):
        groups: dict[str, list[Total]] = {}
        for pair in valuation.pairs:
            groups.setdefault(getattr(pair, role), []).append(pair)
        _draw_bars(axes, {name: Total.of(pairs) for name, pairs in groups.items()}, role)
    _draw_concentration(spread, valuation.pairs)
    return figure


def _draw_bars(axes: Axes, totals: Mapping[str, Total], role: str) -> None:
    names = sorted(totals, key=lambda name: -totals[name].cva)[:MOST_BARS]
    places = np.arange(len(names))
    axes.barh(places - 0.2, [totals[name].cva for name in names], 0.4, label="pairs netted")
    axes.barh(places + 0.2, [totals[name].standalone_cva for name in names], 0.4, label="trades alone", color="0.75")
    name_bars(axes, names)
    # The room below the bars is for the legend.
    axes.set_ylim(1.2 * len(names), -0.6)
    caption(axes, f"CVA by {role}" + f", the largest {len(names)}" * (len(names) < len(totals)), "CVA", "")
    axes.legend(frameon=False, fontsize=9, loc="lower right", ncols=2)


def _draw_concentration(axes: Axes, pairs: Sequence[Total]) -> None:
    axes.plot(np.cumsum([0.0, *sorted((pair.cva for pair in pairs), reverse=True)]))
    axes.locator_params(axis="x", integer=True)
    label_amounts(axes.yaxis)
    caption(axes, "CVA of the largest pairs", "number of pairs", "CVA")


def name_bars(axes: Axes, names: Sequence[str]) -> None:
    """Users' names beside horizontal bars of amounts."""
    labels = [name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 3]}..." for name in names]
    axes.set_yticks(range(len(names)), [literal(label) for label in labels])
    label_amounts(axes.xaxis)


def label_amounts(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(3))
    axis.set_major_formatter(AMOUNT_TICKS)
