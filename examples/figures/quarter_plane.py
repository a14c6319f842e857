"""Two firms' Green's function, after Lipton and Sepp's *Quantitative Methods for Counterparty Risk*.

The cross-section's time and start are Lipton and Sepp's. The two firms' parameters are made up.
Usage: python quarter_plane.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np

from creditpde.display.style import COLOUR_MAP, caption, new_figure
from creditpde.transforms import Wedge
from creditpde.transforms.wedge_kernels import spiral_kernel


def quarter_plane_density():
    x, y = np.meshgrid(np.linspace(0, 2, 81), np.linspace(0, 2, 81))
    figure, panels = new_figure(3, title="Both firms alive after five years; the dot is where they start")
    for axes, correlation in zip(panels, (-0.7, 0.0, 0.7), strict=True):
        wedge = Wedge((0.6, 0.5), (0.2, 0.25), (-0.02, -0.03125), correlation)
        filled = axes.contourf(x, y, wedge.density(5.0, x, y), levels=12, cmap=COLOUR_MAP)
        figure.colorbar(filled, ax=axes, label="density")
        axes.plot(*wedge.distances, "o", color="white", markeredgecolor="black")
        caption(axes, f"correlation {correlation:g}", "first firm's distance", "second firm's distance")
    return figure


def non_periodic_green_function():
    time, start, turns = 5.0, 1.5, np.linspace(-4, 4, 801)
    figure, (axes,) = new_figure(title="The non-periodic Green's function, whose images tile the wedge")
    for radius in (0.5, 1.5, 3.0):
        factor = np.exp(-((radius - start) ** 2) / (2 * time)) / (2 * np.pi * time)
        axes.plot(turns, factor * spiral_kernel(np.array(radius * start / time), np.pi * turns), label=f"r = {radius}")
    caption(axes, "t = 5, r′ = 1.5, φ′ = 0", "φ / π", "density")
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (quarter_plane_density, non_periodic_green_function):
        draw().savefig(folder / f"{draw.__name__}.png")
