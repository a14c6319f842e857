"""The regime-coupled PIDE of one or two intensities, up to the first default. In regime i:

uₜ − δ₁ x uₓ − δ₂ y uᵧ + own and common shocks + Σⱼ Qᵢⱼ uⱼ − (rᵢ + x + y) u = 0.
"""

from collections.abc import Callable

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.grids import Grid
from creditpde.models.shot_noise.system import System
from creditpde.models.shot_noise.transform import loading
from creditpde.pde import Axis, Degenerate, Exponential, Jump, Problem, RegimeProblem, Steady

_MOST_EVENTS = 5000


def alive_problem(system: System, maturity: float) -> RegimeProblem:
    if (events := system.event_rate * maturity) > _MOST_EVENTS:
        raise InputError(
            f"the shock intensities and model.generator give {events:.3g} events by maturity; the pde method needs a "
            f"step for each, and takes up to {_MOST_EVENTS}"
        )
    axes = [_axis(system, name, maturity) for name in range(system.names)]
    second = axes[1] if system.names == 2 else None
    # Most of the steps are shared evenly, and the rest follow the fastest decay from the start.
    rate = max(system.fastest_rate, 1 / maturity)

    def pace(times: Array) -> Array:
        return np.asarray(2 * times / maturity + np.log1p(rate * times) / np.log1p(rate * maturity))

    regimes = [
        Problem(
            axes[0],
            second,
            maturity=maturity,
            killing=Steady(_killing(short_rate)),
            jumps=_shocks(system, regime),
            steps=24,
            pace=pace,
        )
        for regime, short_rate in enumerate(system.short_rate.tolist())
    ]
    return RegimeProblem(regimes, system.generator)


def _killing(short_rate: float) -> Callable[..., Array]:
    return lambda *intensities: np.asarray(short_rate + sum(intensities))


def _axis(system: System, name: int, maturity: float) -> Axis:
    decay, means, start = float(system.decay[name]), system.shock_mean[name], float(system.initial[name])
    arrivals, memory = (
        system.shock_intensity[name] + system.common_shock_intensity,
        float(loading(decay, np.array(maturity))),
    )
    level, variance = (arrivals * means).max() * memory, (arrivals * means**2).max() * memory
    # Values vary like exp(−memory × intensity), so the cells are finest below 1 / memory.
    typical = max(start, level, means.max(), 1e-4)
    top = 1.25 * start + level + 5 * np.sqrt(variance) + 8 * means.max() + 1e-4
    grid = Grid.stretched(0.0, float(top), around=0.0, width=min(typical, 1 / memory) / 2, cells=12)
    return Axis(grid, drift=Steady(lambda *state: -decay * state[name]), lower=Degenerate(), advection="upwind")


def _shocks(system: System, regime: int) -> list[Jump]:
    laws = [Exponential(mean) if mean else None for mean in system.shock_mean[:, regime].tolist()]
    rates = [*system.shock_intensity[:, regime].tolist(), float(system.common_shock_intensity[regime])]
    struck = [[law if k == name else None for k, law in enumerate(laws)] for name in range(system.names)] + [laws]
    return [Jump(rate, *each) for rate, each in zip(rates, struck, strict=True) if rate and any(each)]
