"""A CDS's value against the names' distances to default."""

import numpy as np
from matplotlib.axes import Axes

from creditpde.display.style import AMOUNT_TICKS, COLOUR_MAP, COLOURS, caption
from creditpde.job import Job
from creditpde.models.kinds import family_of
from creditpde.results import ValueSurface

# Beyond twice today's distance little changes.
_REACH = 2.0


def draw_value_surface(axes: Axes, job: Job) -> None:
    family = family_of(job.model.kind)
    surface: ValueSurface = family.extras["value_surface"](family.dynamics_of(job))
    start = surface.start
    across = slice(np.searchsorted(surface.reference_distance, _REACH * start[0]) + 1)
    distances = surface.reference_distance[across]
    if surface.seller_distance is None:
        axes.plot(distances, surface.values[across])
        axes.plot(start, np.interp(start, distances, surface.values[across]), "o", color=COLOURS[-1], label="today")
        axes.yaxis.set_major_formatter(AMOUNT_TICKS)
        caption(axes, "Value against distance to default", "reference's distance", "value")
        return
    party = "seller" if "seller" in job.parties else "buyer"
    up = slice(np.searchsorted(surface.seller_distance, _REACH * start[1]) + 1)
    filled = axes.contourf(distances, surface.seller_distance[up], surface.values[across, up].T, 20, cmap=COLOUR_MAP)
    axes.figure.colorbar(filled, ax=axes, label="value", format=AMOUNT_TICKS)
    axes.plot(*start, "o", color="white", mec=COLOURS[-1])
    axes.grid(visible=False)
    caption(axes, "Value against both distances (dot: today)", "reference's distance", f"{party}'s distance")
