"""Valuations under the intensity model: by its Riccati solution, on the grid, and by simulation."""
