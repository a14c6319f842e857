"""Pictures of solutions and of studies. They follow Matplotlib's current style, so a paper's own applies."""

from collections.abc import Sequence
from itertools import cycle
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from creditpde.arrays import Array
from creditpde.display.drawing import given_or_new
from creditpde.display.fonts import AnyScriptFigure
from creditpde.errors import InputError
from creditpde.pde.refinement import Level

_PANEL_INCHES = (4.8, 3.8)
_MARKERS = "os^Dv<>p"


class Convergence(Protocol):
    """What is drawn of a `Study`."""

    @property
    def scheme(self) -> str: ...
    @property
    def quantity(self) -> str: ...
    @property
    def levels(self) -> Sequence[Level]: ...
    @property
    def errors(self) -> Sequence[float]: ...
    @property
    def expected_order(self) -> float: ...
    @property
    def exact(self) -> Array | None: ...


def field_figure(
    times: Sequence[float],
    grids: Sequence[Sequence[Array]],
    fields: Sequence[Array],
    name: str,
    axes: Axes | None = None,
) -> Figure:
    """One field on its grid for each time: curves in 1D and contours in 2D, with a row of panels for each regime.

    In 3D the contours are on the plane of the middle node in z.
    """
    section = []
    if len(grids[0]) == 3:
        middle = grids[0][2].size // 2
        section = [f"z = {grids[0][2][middle]:.3g}"]
        grids, fields = [nodes[:2] for nodes in grids], [field[..., middle] for field in fields]
    dimensions = len(grids[0])
    stacks = [field.reshape(-1, *field.shape[-dimensions:]) for field in fields]
    figure, panels = _panels(len(stacks[0]), len(times) if dimensions == 2 else 1, axes)
    for regime, row in enumerate(panels):
        prefix = [f"regime {regime}"] if len(panels) > 1 else []
        for k, (time, nodes, stack) in enumerate(zip(times, grids, stacks, strict=True)):
            if dimensions == 1:
                row[0].plot(nodes[0], stack[regime], label=f"t = {time:g}")
            else:
                figure.colorbar(row[k].contourf(*nodes, stack[regime].T, levels=16), label=name)
                row[k].set(xlabel="x", ylabel="y", title=", ".join([*prefix, *section, f"t = {time:g}"]))
        if dimensions == 1:
            row[0].set(xlabel="x", ylabel=name, title="".join(prefix))
            row[0].legend(frameon=False)
    return figure


def study_figure(studies: Sequence[Convergence], axes: Axes | None = None) -> Figure:
    figure, [[by_level, by_time]] = _panels(1, 2)
    if axes is not None:
        figure, [[by_level]] = _panels(1, 1, axes)
    draw_studies(by_level, by_time, studies)
    return figure


def draw_studies(by_level: Axes, by_time: Axes, studies: Sequence[Convergence]) -> None:
    """The order plot, with a guide for each expected order, and the error against the time taken."""
    guides: dict[float, tuple[Array, Array]] = {}
    for study, marker in zip(studies, cycle(_MARKERS)):
        table = np.array([(s.level, s.seconds, e) for s, e in zip(study.levels, study.errors, strict=True) if e > 0])
        levels, seconds, errors = table.reshape(-1, 3).T
        by_level.plot(levels, errors, marker=marker, label=study.scheme.replace("$", r"\$"))
        by_time.plot(seconds, errors, marker=marker)
        if levels.size > 1:
            guides.setdefault(
                study.expected_order, (levels, errors[-1] / 2 * (levels / levels[-1]) ** -study.expected_order)
            )
    for (order, line), dashes in zip(guides.items(), cycle(["--", ":", "-."])):
        by_level.plot(*line, dashes, color="0.5", linewidth=1, label=f"order {order:g}")
    known, nonzero = all(study.exact is not None for study in studies), any(max(study.errors) for study in studies)
    for axes, across in ((by_level, "level of refinement"), (by_time, "seconds")):
        axes.set(xlabel=across, ylabel=f"{'' if known else 'estimated '}error of the {studies[0].quantity}")
        if nonzero:
            axes.set(xscale="log", yscale="log")
            axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
            axes.xaxis.set_major_formatter("{x:g}")
    ticks = sorted({level.level for study in studies for level in study.levels})
    by_level.set_xticks(ticks, list(map(str, ticks)))
    by_level.legend(frameon=False, fontsize="small")


def _panels(rows: int, columns: int, given: Axes | None = None) -> tuple[Figure, list[list[Axes]]]:
    if given is not None:
        if rows * columns > 1:
            raise InputError(
                f"ax: this picture has {rows * columns} panels, one for each time and regime; leave ax out"
            )
        return given_or_new(given).figure.figure, [[given]]
    figure = AnyScriptFigure(figsize=(_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).tolist()
