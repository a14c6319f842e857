"""American puts under Black and Scholes's, Merton's and Kou's models, in x = ln(spot / strike)."""

import numpy as np

from creditpde import pde
from creditpde.grids import Grid


def american_put(spots, years, rate, sigma, intensity=0.0, law=None, mean_return=0.0, strike=100, tolerance=1e-4):
    """`mean_return` is E e^jump − 1 under the jumps' `law`."""

    def payoff(x):
        return strike * np.maximum(-np.expm1(x), 0)

    x = pde.Axis(
        Grid.stretched(-3, 3, around=0, width=sigma * years**0.5, cells=32),
        diffusion=sigma**2 / 2,
        drift=rate - sigma**2 / 2 - intensity * mean_return,
        lower=pde.Dirichlet(pde.Steady(payoff), truncates=True),
        upper=pde.Dirichlet(0.0, truncates=True),
        kinks=[0],
        advection="central",
    )
    jumps = [pde.Jump(intensity, law)] if law else []
    problem = pde.Problem(x, maturity=years, terminal=payoff, obstacle=pde.Steady(payoff), killing=rate, jumps=jumps)
    return pde.solve(problem, np.log(np.divide(spots, strike)), tolerance=tolerance)


def black_scholes(spots):
    return american_put(spots, 1.0, 0.03, 0.15)


def merton(spots):
    return american_put(spots, 0.25, 0.05, 0.15, 0.1, pde.Normal(-0.9, 0.45), np.expm1(-0.9 + 0.45**2 / 2))


def kou(spots, up=0.3445, up_rate=3.0465, down_rate=3.0775):
    mean_return = up * up_rate / (up_rate - 1) + (1 - up) * down_rate / (down_rate + 1) - 1
    return american_put(
        spots, 0.25, 0.05, 0.15, 0.1, pde.DoubleExponential(up, 1 / up_rate, 1 / down_rate), mean_return
    )


if __name__ == "__main__":
    for model in (black_scholes, merton, kou):
        puts = model([90, 100, 110])
        exercise = 100 * np.exp(puts.free_boundary().value)
        print(model.__name__, puts.value, "±", puts.error_estimate, "exercised below", exercise)
