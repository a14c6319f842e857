"""Each model as a problem for the engine, whose mass left at a time is the probability of survival."""

import math
from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.grids import Grid
from creditpde.market.curves import DiscountCurve
from creditpde.models.hybrid.credit_grades import UncertainBarrier
from creditpde.models.hybrid.sections import EquityName
from creditpde.pde import Axis, Dirichlet, Neumann, Problem, Vectorized

_DEVIATIONS = 6.0
# In logarithms. A martingale does not rise that high, and the square of a cell that deep would underflow.
_HIGHEST = 30.0
_DEEPEST = 300.0
_LARGEST_EXPONENT = 100.0
_CELL = 0.5
_STEPS = 24


@dataclass(frozen=True)
class Motion:
    """The state sets out from `start`. The problem's own time is `today` now, and runs at `pace` a year."""

    problem: Problem
    start: float
    today: float = 0.0
    pace: float = 1.0

    def clock(self, years: Array) -> Array:
        return self.today + self.pace * years


def barrier_motion(firm: UncertainBarrier, horizon: float) -> Motion:
    """uₜ + ½uₓₓ − ½uₓ = 0 in the log distance, with the variance as time. Today is a time of λ²."""
    variance = firm.initial_variance + firm.volatility**2 * horizon
    upper = 2 * firm.distance + min(_DEVIATIONS * math.sqrt(variance), _HIGHEST)
    grid = Grid.stretched(0, upper, 0, min(firm.distance, 2.0), cells=32, through=[firm.distance])
    axis = Axis(grid, diffusion=0.5, drift=-0.5, lower=Dirichlet(), upper=Neumann(truncates=True), advection="central")
    return Motion(
        Problem(axis, maturity=variance, steps=_STEPS), firm.distance, firm.initial_variance, firm.volatility**2
    )


def share_motion(name: EquityName, discount: DiscountCurve, horizon: float, cap: float | None = None) -> Motion:
    """uₜ + ½σ²x²uₓₓ + λ x uₓ − (b + λ) u = 0, where λ is the part of the intensity that depends on the share.

    x is the share price over today's grown at r − q + b, which takes the steady drift out of the equation.
    With a `cap`, the terminal value is the lesser of that and the share price.
    """
    moving = name.state_intensity if name.intensity_power else 0.0
    flat = name.jump_intensity + name.state_intensity - moving

    def growth(years: Array) -> Array:
        return discount.integrated_rate(years) + (flat - name.dividend_yield) * years

    def power(years: Array, x: Array, exponent: float) -> Array:
        """(S / S₀)^exponent. The value on the barrier is never used."""
        return np.exp(np.minimum(exponent * (np.log(np.where(x > 0, x, 1)) + growth(years)), _LARGEST_EXPONENT))

    def intensity(years: Array, x: Array) -> Array:
        return moving * power(years, x, name.intensity_power)

    unit = name.share_price * math.exp(min(float(growth(np.array(horizon))), 600))
    kinks = [] if cap is None else [cap / unit]
    axis = Axis(
        _share_grid(name, growth(np.linspace(0, horizon, 65)), horizon, kinks),
        diffusion=Vectorized(lambda t, x: (name.equity_volatility * x) ** 2 / 2 * power(t, x, 2 * name.elasticity)),
        drift=Vectorized(lambda t, x: x * intensity(t, x)) if moving else 0.0,
        lower=Dirichlet(),
        upper=Neumann(truncates=True),
        kinks=kinks,
        advection="central",
    )
    problem = Problem(
        axis,
        maturity=horizon,
        terminal=0.0 if cap is None else lambda x: np.minimum(unit * x, cap),
        killing=Vectorized(lambda t, x: flat + intensity(t, x)) if moving else flat,
        breaks=discount.breaks[discount.breaks < horizon],
        steps=_STEPS,
    )
    return Motion(problem, 1.0)


def _share_grid(name: EquityName, growths: Array, horizon: float, kinks: list[float]) -> Grid:
    """Geometric from far above today's price down to where zero is either out of reach or as good as reached."""
    mean_scale = np.exp(np.minimum(2 * name.elasticity * growths, _LARGEST_EXPONENT)).mean()
    deviation = name.equity_volatility * math.sqrt(horizon * mean_scale)
    height = _DEVIATIONS * deviation + name.state_intensity * horizon * bool(name.intensity_power)
    floor, upper = math.exp(-_depth(-name.elasticity, deviation)), 2 * math.exp(min(height, _HIGHEST))
    centres, widths = [0.0, 1.0], [floor, min(deviation, 1.0)]
    for kink in kinks:
        if floor < kink < upper:
            centres, widths, upper = [*centres, kink], [*widths, kink * min(deviation, 1.0)], upper * max(kink, 1)
    extent = sum(math.asinh((upper - c) / w) + math.asinh(c / w) for c, w in zip(centres, widths, strict=True))
    return Grid.stretched(0, upper, centres, widths, max(math.ceil(extent / _CELL), 24), through=[1.0])


def _depth(steepness: float, deviation: float) -> float:
    """−ln x, down to which the grid must be geometric. `steepness` is |β|, and `deviation` that of ln x near today."""
    depth = (_DEVIATIONS + 1) * deviation + deviation**2 / 2
    if steepness:
        out_of_reach = -math.log1p(-steepness * depth) / steepness if steepness * depth < 1 else math.inf
        # The time to cross the last cell falls only as its size to the power 2|β|, so a flat β needs a tiny cell.
        left = 0.1 if steepness >= 1 else 1e-4
        depth = min(out_of_reach, max(-math.log(left * steepness * min(deviation, 1)) / steepness, 1.0))
    if depth > _DEEPEST:
        raise InputError(
            "reference.equity_volatility: the share ranges too widely by this horizon for a grid; "
            "lower it, shorten the horizon, or use the closed-form method"
        )
    return depth
