"""Space and time grids, stencils and interpolation."""

from creditpde.grids.grid import Grid, cell_sizes
from creditpde.grids.interpolation import interpolate
from creditpde.grids.stencils import derivative_bands
from creditpde.grids.time_grid import TimeGrid

__all__ = ["Grid", "TimeGrid", "cell_sizes", "derivative_bands", "interpolate"]
