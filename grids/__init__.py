"""Space and time grids, stencils and interpolation."""
