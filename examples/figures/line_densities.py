"""One firm's densities, after Lipton and Sepp's *Quantitative Methods for Counterparty Risk*.

The expansion's parameters are Lipton and Sepp's. They give none for the other figures, so those are made up.
Usage: python line_densities.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np

import creditpde as cp
from creditpde import transforms
from creditpde.display.style import caption, new_figure

DISTANCE = "ln(assets / barrier)"


def process(volatility, **jumps):
    return cp.Firm(distance=1.0, volatility=volatility, recovery=0.4, **jumps).dynamics().process


def without_a_barrier():
    jumpy = process(0.1, jump_intensity=0.5, jump_mean=0.25, up_jump_intensity=0.5, up_jump_mean=0.15)
    x = np.linspace(-1.5, 1.5, 601)
    mean, variance = jumpy.drift + 0.5 * (0.15 - 0.25), 0.1**2 + 0.25**2 + 0.15**2
    figure, panels = new_figure(2, title="No barrier, after one year: jumps give a narrow peak and fat tails")
    for axes in panels:
        axes.plot(x, transforms.free_density(jumpy, 0, 1, x), label="jumps up and down")
        normal = transforms.LevyProcess(variance**0.5, mean)
        axes.plot(x, transforms.free_density(normal, 0, 1, x), "--", label="normal, same variance")
    panels[1].set(yscale="log", ylim=(1e-4, 100))
    for axes, title in zip(panels, ("Linear scale", "Log scale"), strict=True):
        caption(axes, title, "change in log assets", "density")
    return figure


def with_a_barrier():
    jumpy, x = process(0.2, jump_intensity=0.2, jump_mean=0.25), np.linspace(-1, 3.5, 451)
    figure, (axes,) = new_figure(title="The density of the survivors; dotted, with no barrier")
    for time in (1, 5, 20):
        (line,) = axes.plot(x, transforms.barrier_density(jumpy, 1, time, x).values, label=f"t = {time}")
        axes.plot(x, transforms.free_density(jumpy, 1, time, x), ":", color=line.get_color())
    caption(axes, "σ = 20%, λ = 0.2, α = 4, ξ = 1", DISTANCE, "density")
    return figure


def hitting_time():
    times = np.linspace(0, 20, 401)
    passage = transforms.first_passage(process(0.2, jump_intensity=0.2, jump_mean=0.25), 1, times[1:])
    figure, (axes,) = new_figure(title="The density of the default time: only jumps give short-term risk")
    axes.plot(times[1:], passage.density, label="all defaults")
    axes.plot(times[1:], passage.creeping_density, label="creeping onto the barrier")
    axes.plot(times[1:], passage.jumping_density, label="jumping past it")
    axes.plot(times, transforms.black_cox_density(1, 0.2, -0.02, times), "--", label="without jumps")
    axes.set_ylim(0, 0.065)
    caption(axes, "σ = 20%, λ = 0.2, α = 4, ξ = 1", "years", "density")
    return figure


def expansion_quality():
    x, intensities = np.linspace(0, 4, 201), np.geomspace(1e-3, 0.1, 9)

    def densities(intensity):
        jumpy = process(0.2, jump_intensity=intensity, jump_mean=0.25)
        return transforms.barrier_density(jumpy, 1, 20, x).values, transforms.first_order_density(jumpy, 1, 20, x)

    figure, (left, right) = new_figure(2, title="The small-intensity expansion: t = 20, σ = 20%, α = 4, ξ = 1")
    exact, first = densities(0.02)
    left.plot(x, exact, label="Laplace")
    left.plot(x, first, "--", label="first order")
    caption(left, "λ = 2%", DISTANCE, "density")
    right.loglog(
        intensities, [np.abs(np.subtract(*densities(each))).max() for each in intensities], "o-", label="error"
    )
    right.loglog(intensities, 100 * intensities**2, ":", label="slope 2")
    caption(right, "The largest error falls as λ²", "jump intensity λ", "error")
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (without_a_barrier, with_a_barrier, hitting_time, expansion_quality):
        draw().savefig(folder / f"{draw.__name__}.png")
