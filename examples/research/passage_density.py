"""When a Brownian motion first leaves a strip: from near one side and drifting toward it, or as the sides close in."""

import numpy as np

from creditpde import pde
from creditpde.grids import Grid


def near_a_barrier(times, drift=3.0, start=0.9):
    x = pde.Axis(Grid.uniform(-1, 1), diffusion=0.5, drift=drift, lower=pde.Dirichlet(), upper=pde.Dirichlet())
    return pde.passage_density(pde.Problem(x, maturity=10.0), start, times, tolerance=1e-6)


def closing_in(times, speed=0.9):
    lower, upper = pde.Dirichlet(position=lambda t: speed * t - 1), pde.Dirichlet(position=lambda t: 1 - speed * t)
    x = pde.Axis(Grid.uniform(-1, 1), diffusion=0.5, lower=lower, upper=upper)
    return pde.passage_density(pde.Problem(x, maturity=0.99 / speed), 0.0, times, tolerance=1e-5)


if __name__ == "__main__":
    for density in (near_a_barrier(np.geomspace(1e-3, 10, 9)), closing_in(np.linspace(0, 1, 11))):
        print(density.value, "±", density.error_estimate)
