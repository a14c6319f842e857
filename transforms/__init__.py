"""Laplace and Fourier inversion, Green's functions, Riccati and moment formulas."""
