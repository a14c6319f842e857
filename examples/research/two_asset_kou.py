"""A put on the average of two assets whose Kou jumps come at the same times, in the logs of spot / strike."""

import numpy as np

from creditpde import pde
from creditpde.grids import Grid

STRIKE, YEARS, RATE, CORRELATION, INTENSITY = 100, 1.0, 0.05, 0.3, 0.5


def asset(sigma, p, up, down):
    drift = RATE - sigma**2 / 2 - INTENSITY * (p / (1 - up) + (1 - p) / (1 + down) - 1)
    grid = Grid.stretched(-2, 2, around=0, width=0.3, cells=24)
    return pde.Axis(grid, diffusion=sigma**2 / 2, drift=drift, advection="central"), pde.DoubleExponential(p, up, down)


def payoff(x, y):
    return STRIKE * np.maximum(1 - (np.exp(x) + np.exp(y)) / 2, 0)


def average_put(spots):
    (x, x_law), (y, y_law) = asset(0.12, 0.4, 0.2, 0.15), asset(0.15, 0.6, 0.18, 0.14)
    terms = {"cross": CORRELATION * 0.12 * 0.15, "killing": RATE, "jumps": [pde.Jump(INTENSITY, x_law, y_law)]}
    problem = pde.Problem(x, y, maturity=YEARS, terminal=payoff, smooth_terminal=True, **terms)
    return pde.solve(problem, np.log(np.divide(spots, STRIKE)), tolerance=5e-5)


if __name__ == "__main__":
    puts = average_put([(90, 90), (100, 100), (110, 110)])
    print(puts.value, "±", puts.error_estimate)
