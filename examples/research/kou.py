"""European calls under Kou's jump diffusion, in x = ln(spot / strike). The defaults are a standard test case."""

import numpy as np

from creditpde import pde
from creditpde.grids import Grid


def kou_call(spots, strike=100, years=0.25, rate=0.05, sigma=0.15, jumps=(0.1, 0.3445, 1 / 3.0465, 1 / 3.0775)):
    """`jumps` is their intensity, the probability of one up, and the mean sizes up and down."""
    intensity, p, up, down = jumps

    def forward(t, x):
        return strike * (np.exp(x) - np.exp(-rate * (years - t)))

    ends = {"lower": pde.Dirichlet(0.0, truncates=True), "upper": pde.Dirichlet(forward, truncates=True)}
    drift = rate - sigma**2 / 2 - intensity * (p / (1 - up) + (1 - p) / (1 + down) - 1)
    grid = Grid.stretched(-3, 3, around=0, width=2 * sigma * years**0.5, cells=32)
    x = pde.Axis(grid, diffusion=sigma**2 / 2, drift=drift, kinks=[0], advection="central", **ends)
    terms = {"killing": rate, "jumps": [pde.Jump(intensity, pde.DoubleExponential(p, up, down))]}
    problem = pde.Problem(x, maturity=years, terminal=lambda x: np.maximum(forward(years, x), 0), **terms)
    return pde.solve(problem, np.log(np.divide(spots, strike)), tolerance=5e-6)


if __name__ == "__main__":
    calls = kou_call([90, 100, 110])
    print(calls.value, "±", calls.error_estimate)
