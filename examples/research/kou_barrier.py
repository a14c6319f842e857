"""First passage and a barrier option under Kou's jump diffusion, over one year. x starts at zero."""

import numpy as np

from creditpde import pde
from creditpde.grids import Grid


def knocked_in(payoff, kinks, barrier, drift, law, rate=0.0, sigma=0.2, intensity=3.0):
    """The value of `payoff(x)` if x has risen to the barrier: that without a barrier, less that knocked out."""

    def value(top, upper):
        grid = Grid.stretched(-2, top, around=barrier, width=0.3, cells=32)
        x = pde.Axis(grid, diffusion=sigma**2 / 2, drift=drift, upper=upper, kinks=kinks)
        problem = pde.Problem(x, maturity=1.0, terminal=payoff, killing=rate, jumps=[pde.Jump(intensity, law)])
        return pde.solve(problem, 0.0, tolerance=1e-6 * payoff(barrier)).value

    return value(2, pde.Linear()) - value(barrier, pde.Dirichlet(0.0))


def passage(above=-np.inf):
    """The probability of reaching 0.3, and of ending `above` a level."""
    law = pde.DoubleExponential(0.5, 1 / 50, 3 / 100)
    return knocked_in(lambda x: x > above, [above] if np.isfinite(above) else [], 0.3, 0.1, law)


def up_and_in_call():
    """Spot and strike 100, barrier 120, rate 5%."""
    law, drift = pde.DoubleExponential(0.3, 1 / 50, 1 / 25), 0.05 - 0.02 - 3 * (0.3 * 50 / 49 + 0.7 * 25 / 26 - 1)
    return knocked_in(lambda x: 100 * np.maximum(np.expm1(x), 0), [0], np.log(1.2), drift, law, rate=0.05)


if __name__ == "__main__":
    print(passage(), passage(above=0.2), up_and_in_call())
