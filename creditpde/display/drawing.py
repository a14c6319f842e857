"""A result's chart, on the user's axes or on new ones."""

import numpy as np
from matplotlib.axes import Axes

from creditpde.display.chart import Chart
from creditpde.display.style import AMOUNT_TICKS, caption, literal, start_at_zero, style_axes
from creditpde.errors import InputError

_MOST_BARS = 20
_MOST_MARKED = 30
_LONGEST_LABEL = 32
# As a share of the data's height.
_LEGEND_ROW = 0.07


def draw_chart(chart: Chart, axes: Axes | None) -> Axes:
    axes = given_or_new(axes)
    series = {literal(label): np.array(values, dtype=float) for label, values in chart.series.items()}
    title = chart.title
    if chart.kind == "bars":
        title += _draw_bars(axes, np.array(chart.places, dtype=object), series)
    elif chart.kind == "steps":
        for label, values in series.items():
            axes.stairs(values, np.asarray(chart.places), baseline=None, label=label, linewidth=1.6)
        start_at_zero(axes)
        # Steps fill a panel, so the legend needs room of its own above them.
        top = axes.dataLim.ymax + _LEGEND_ROW * len(series) * axes.dataLim.height
        axes.update_datalim([(0.0, top)], updatex=False)
        axes.autoscale_view()
        axes.yaxis.set_major_formatter(AMOUNT_TICKS)
    else:
        places = np.asarray(chart.places, dtype=float)
        order = np.argsort(places)
        for label, values in series.items():
            axes.plot(places[order], values[order], ".-" if places.size <= _MOST_MARKED else "-", label=label)
    caption(axes, literal(title), literal(chart.across), chart.up)
    return axes


def given_or_new(axes: Axes | None) -> Axes:
    """New axes come from pyplot, since that is how a notebook learns of a figure."""
    if axes is None:
        from matplotlib import pyplot

        return style_axes(pyplot.subplots(layout="constrained")[1])
    if not isinstance(axes, Axes):
        raise InputError(f"ax = {axes!r:.80}: it should be one of Matplotlib's Axes, or None")
    return axes


def _draw_bars(axes: Axes, labels: np.ndarray, series: dict[str, np.ndarray]) -> str:
    """The largest ones, in their own order. Returns what the title should add about any that were left out."""
    sizes = np.abs(np.nan_to_num(list(series.values()))).max(axis=0, initial=0)
    kept, height = np.sort(np.argsort(-sizes, kind="stable")[:_MOST_BARS]), 0.8 / len(series)
    for k, (label, values) in enumerate(series.items()):
        axes.barh(np.arange(kept.size) - 0.4 + (k + 0.5) * height, values[kept], height, label=label)
    shortened = (text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 3]}..." for text in labels[kept])
    axes.set_yticks(range(kept.size), [literal(text) for text in shortened])
    # The room below the bars is for the legend.
    axes.set_ylim(1.2 * kept.size - 0.2, -0.6)
    axes.xaxis.set_major_formatter(AMOUNT_TICKS)
    axes.locator_params(axis="x", nbins=4)
    return f", the largest {kept.size} of {labels.size:,}" * (kept.size < labels.size)
