"""A call, and survival above a barrier, when the log price is a CGMY process with no diffusion."""

import numpy as np

from creditpde import pde, transforms
from creditpde.grids import Grid

RATE, YEARS = 0.1, 1.0


def martingale_drift(law):
    return RATE - float(law.exponent(1).real)


def call(law, strike=100, tolerance=1e-4):
    """At the money, by parity from the put, which is bounded."""
    deep = pde.Dirichlet(lambda t, x: strike * (np.exp(-RATE * (YEARS - t)) - np.exp(x)), truncates=True)
    grid = Grid.stretched(-8, 8, around=0, width=0.5, cells=24)
    x = pde.Axis(grid, drift=martingale_drift(law), lower=deep, upper=pde.Dirichlet(0.0, truncates=True), kinks=[0])
    terms = {"terminal": lambda x: strike * np.maximum(-np.expm1(x), 0), "killing": RATE, "jumps": [pde.Jump(1.0, law)]}
    put = pde.solve(pde.Problem(x, maturity=YEARS, **terms), 0.0, tolerance=tolerance)
    return put.value - strike * np.expm1(-RATE * YEARS), put.error_estimate


def survival(law, distance, tolerance=1e-4):
    grid = Grid.stretched(0, 5, around=0, width=0.2)
    x = pde.Axis(grid, drift=martingale_drift(law), lower=pde.Dirichlet(0.0), upper=pde.Neumann(truncates=True))
    return pde.solve(
        pde.Problem(x, maturity=YEARS, terminal=1.0, jumps=[pde.Jump(1.0, law)]), distance, tolerance=tolerance
    )


def survival_by_inversion(law, distance):
    drift = martingale_drift(law)
    return transforms.wiener_hopf_survival(lambda theta: drift * theta + law.exponent(theta), distance, YEARS)


if __name__ == "__main__":
    for law in (pde.CGMY(1, 5, 5, 0.5), pde.CGMY(1, 5, 5, 1.5), pde.VarianceGamma(0.12, 0.2, -0.14)):
        distance = np.log(100 / 70)
        print(*call(law), survival(law, distance).value, survival_by_inversion(law, distance).values)
