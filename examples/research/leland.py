"""Leland's firm with perpetual debt, whose owners default when their equity is worth nothing. It is a stationary
problem in the firm's assets, and the default barrier is its free boundary."""

import numpy as np

from creditpde import pde
from creditpde.grids import Grid


def equity(assets=100.0, coupon=6.5, rate=0.06, sigma=0.2, tax=0.35, tolerance=1e-4):
    x = pde.Axis(
        Grid.stretched(1, 2000, around=50, width=30),
        diffusion=pde.Steady(lambda assets: sigma**2 / 2 * assets**2),
        drift=pde.Steady(lambda assets: rate * assets),
        lower=pde.Dirichlet(0.0),
        upper=pde.Neumann(1.0, truncates=True),
        advection="central",
    )
    problem = pde.Problem(x, maturity=np.inf, killing=rate, source=-(1 - tax) * coupon, obstacle=0.0)
    return pde.solve(problem, assets, tolerance=tolerance)


if __name__ == "__main__":
    solution = equity()
    barrier = solution.free_boundary(tolerance=1e-2)
    print("equity", solution.value, "±", solution.error_estimate, "barrier", barrier.value, "±", barrier.error_estimate)
