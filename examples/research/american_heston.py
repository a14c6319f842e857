"""Clarke and Parrott's American put under Heston's model, in x = ln(spot / strike) and the variance v."""

import numpy as np

from creditpde import pde
from creditpde.grids import Grid

STRIKE, YEARS, RATE, KAPPA, THETA, XI, RHO = 10, 0.25, 0.1, 5, 0.16, 0.9, 0.1


def payoff(x, v):
    return STRIKE * np.maximum(-np.expm1(x), 0)


def american_put(spots, variances, tolerance=1e-4):
    x = pde.Axis(
        Grid.stretched(-2, 2, around=0, width=0.15, cells=20),
        diffusion=pde.Steady(lambda x, v: v / 2),
        drift=pde.Steady(lambda x, v: RATE - v / 2),
        lower=pde.Dirichlet(pde.Steady(payoff), truncates=True),
        upper=pde.Dirichlet(0.0, truncates=True),
        kinks=[0],
        advection="central",
    )
    v = pde.Axis(
        Grid.stretched(0, 2, around=0, width=0.15, cells=10),
        diffusion=pde.Steady(lambda x, v: XI**2 * v / 2),
        drift=pde.Steady(lambda x, v: KAPPA * (THETA - v)),
        lower=pde.Degenerate(),
        advection="central",
    )
    terms = {"cross": pde.Steady(lambda x, v: RHO * XI * v), "killing": RATE, "obstacle": pde.Steady(payoff)}
    problem = pde.Problem(x, v, maturity=YEARS, terminal=payoff, **terms)
    return pde.solve(problem, [[(np.log(spot / STRIKE), v) for spot in spots] for v in variances], tolerance=tolerance)


if __name__ == "__main__":
    puts = american_put([9, 10, 11, 12], [0.0625, 0.25])
    print(puts.value, "±", puts.error_estimate)
    print("exercised at v = 0.25 below", STRIKE * np.exp(puts.free_boundary(y=0.25).value))
