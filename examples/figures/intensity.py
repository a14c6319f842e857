"""Redraw the three figures of Lipton and Sepp's slides against the jump intensity, at constant survival.

    python examples/figures/intensity.py FOLDER

They give T = 5, κ = 0.5, σ = 7% and J = 5. The survival probability, the recovery and the rate are made up.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import creditpde as cp
from creditpde.display.style import caption, new_figure

YEARS, SURVIVAL = 5.0, 0.9
NAME = cp.IntensityName(loadings=[1.0], recovery=0.4)
TERMS = {"maturity": YEARS, "coupon_bp": 0.0, "premium": "continuous"}
ACROSS = "jump intensity λ, % a year"


def single_name(level: float, jump_intensity: float) -> cp.Job:
    factor = cp.Factor(
        initial=level,
        mean_reversion=0.5,
        long_run_mean=level,
        volatility=0.07,
        jump_intensity=jump_intensity,
        jump_size=5.0,
    )
    return cp.Job(cp.Intensity(factors=[factor]), NAME, cp.Cds(**TERMS), cp.Market(rate=0.03))


def share_of_survival(level: float, jump_intensity: float) -> float:
    """The log of survival, over that of `SURVIVAL`. It is linear in both arguments."""
    return float(np.log(cp.survival(single_name(level, jump_intensity), YEARS).survival[0]) / np.log(SURVIVAL))


def main(folder: Path, points: int = 11) -> None:
    shares = np.linspace(0, 1, points)
    levels, intensities = (1 - shares) / share_of_survival(1.0, 0.0), shares / share_of_survival(0.0, 1.0)
    jobs = [single_name(level, intensity) for level, intensity in zip(levels, intensities, strict=True)]
    pairs, across = [replace(job, reference=[NAME, NAME]) for job in jobs], 100 * intensities
    title = f"Two names on one intensity, each surviving {YEARS:g} years with probability {SURVIVAL:.0%}"
    folder.mkdir(parents=True, exist_ok=True)

    figure, (left, right) = new_figure(2, title=title)
    left.plot(across, [cp.survival(pair, YEARS).default_correlation[0] for pair in pairs])
    caption(left, "Default correlation", ACROSS, "ρ")
    right.plot(across, 100 * levels)
    caption(right, "The level that keeps survival constant", ACROSS, "θ = X₀, %")
    figure.savefig(folder / "intensity_correlation.png")

    figure, (axes,) = new_figure(title=title)
    for n, label in ((1, "first to default"), (2, "second to default")):
        basket = cp.NthToDefault(n=n, **TERMS)
        axes.plot(across, [cp.price(replace(pair, contract=basket)).par_spread_bp for pair in pairs], label=label)
    axes.plot(across, [cp.price(job).par_spread_bp for job in jobs], label="single name")
    caption(axes, "Par spreads", ACROSS, "bp")
    figure.savefig(folder / "intensity_baskets.png")

    figure, (axes,) = new_figure(title=title)
    risky = [cp.price(replace(job, seller=NAME)) for job in jobs]
    axes.plot(across, [100 * each.cva / each.protection_leg for each in risky], label="default leg")
    axes.plot(
        across, [100 * (1 - each.par_spread_bp / each.risk_free_par_spread_bp) for each in risky], label="par spread"
    )
    caption(axes, "Reduction when one name sells protection on the other", ACROSS, "% of the collateralised value")
    figure.savefig(folder / "intensity_counterparty.png")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
