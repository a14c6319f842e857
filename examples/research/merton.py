"""European options under Merton's jump diffusion, in x = ln(spot / strike). The defaults are a standard test case."""

import numpy as np

from creditpde import pde
from creditpde.grids import Grid


def merton(spots, sign=-1, strike=100, years=0.25, rate=0.05, dividend=0, sigma=0.15, jumps=(0.1, -0.9, 0.45)):
    """`sign` is 1 for a call and −1 for a put. `jumps` is their intensity, mean and deviation."""
    intensity, mean, deviation = jumps

    def forward(t, x):
        return sign * strike * (np.exp(x - dividend * (years - t)) - np.exp(-rate * (years - t)))

    lower, upper = [pde.Dirichlet(0.0, truncates=True), pde.Dirichlet(forward, truncates=True)][::sign]
    drift = rate - dividend - sigma**2 / 2 - intensity * np.expm1(mean + deviation**2 / 2)
    grid = Grid.stretched(-4, 4, around=0, width=2 * sigma * years**0.5, cells=32)
    x = pde.Axis(grid, diffusion=sigma**2 / 2, drift=drift, lower=lower, upper=upper, kinks=[0], advection="central")
    terms = {"killing": rate, "jumps": [pde.Jump(intensity, pde.Normal(mean, deviation))]}
    problem = pde.Problem(x, maturity=years, terminal=lambda x: np.maximum(forward(years, x), 0), **terms)
    return pde.solve(problem, np.log(np.divide(spots, strike)), tolerance=5e-6)


if __name__ == "__main__":
    puts = merton([90, 100, 110])
    print(puts.value, "±", puts.error_estimate)
