"""An option on the ratio of two assets, which jump together by correlated normal amounts."""

import numpy as np

from creditpde import pde
from creditpde.grids import Grid

SIGMAS, RHO, INTENSITY, MEANS, DEVIATIONS, YEARS = (0.2, 0.3), 0.3, 0.6, (-0.1, 0.05), (0.17, 0.13), 1.0


def ratio_put(jump_correlation, tolerance=1e-4):
    """The mean of (1 − second / first)⁺ with both at one today, and no drift between the jumps."""
    x, y = (pde.Axis(Grid.stretched(-2.5, 2.5, around=0, width=0.4), diffusion=sigma**2 / 2) for sigma in SIGMAS)
    common = pde.Jump(INTENSITY, *map(pde.Normal, MEANS, DEVIATIONS), correlation=jump_correlation)
    problem = pde.Problem(
        x,
        y,
        maturity=YEARS,
        terminal=lambda x, y: np.maximum(-np.expm1(y - x), 0),
        smooth_terminal=True,
        cross=RHO * SIGMAS[0] * SIGMAS[1],
        jumps=[common],
    )
    return pde.solve(problem, (0, 0), tolerance=tolerance)


if __name__ == "__main__":
    for correlation in (-0.5, 0.0, 0.5):
        option = ratio_put(correlation)
        print(correlation, option.value, "±", option.error_estimate)
