"""An option on one asset that is knocked out when a second asset falls to a barrier.

x = ln(first spot / strike) and y = ln(second spot / barrier), so one solve serves every strike.
"""

import numpy as np

from creditpde import pde
from creditpde.grids import Grid


def knock_out(strikes, correlation, sign=1, spots=(100, 100), barrier=95, years=0.5, rate=0.08, sigma=0.2):
    """`sign` is 1 for a call and −1 for a put."""
    motion = {"diffusion": sigma**2 / 2, "drift": rate - sigma**2 / 2}
    x = pde.Axis(Grid.stretched(-1, 1, around=0, width=0.25, cells=24), kinks=[0], **motion)
    y = pde.Axis(Grid.stretched(0, 1, around=0, width=0.1), lower=pde.Dirichlet(0.0), **motion)
    terms = {"cross": correlation * sigma**2, "killing": rate}
    problem = pde.Problem(x, y, maturity=years, terminal=lambda x, y: np.maximum(sign * np.expm1(x), 0), **terms)
    points = [(np.log(spots[0] / strike), np.log(spots[1] / barrier)) for strike in strikes]
    return strikes * pde.solve(problem, points, tolerance=5e-7).value


if __name__ == "__main__":
    print(knock_out([90, 100, 110], correlation=0.5))
