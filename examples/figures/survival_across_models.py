"""Survival under five models, after Lipton and Sepp's *Quantitative Methods for Counterparty Risk*.

Lipton and Sepp give no parameters. These are made up, and in each model one is solved for the same ten-year survival.
Usage: python survival_across_models.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

import creditpde as cp
from creditpde.display.style import caption, new_figure

HORIZON, SURVIVAL = 10.0, 0.7


def reduced_form(level):
    factor = {"initial": level, "mean_reversion": 0.5, "long_run_mean": level, "volatility": 0.07}
    return cp.Intensity(factors=[factor]), cp.IntensityName(loadings=[1.0], recovery=0.4)


def black_cox(volatility):
    return cp.Structural(), cp.Firm(distance=0.7, volatility=volatility, jump_intensity=0.0, recovery=0.4)


def credit_grades(volatility):
    name = cp.CreditGradesName(share_price=0.35, debt_per_share=1.0, equity_volatility=volatility, recovery=0.4)
    return cp.CreditGrades(), name


def jump_diffusion(intensity):
    return cp.Structural(), cp.Firm(distance=0.7, volatility=0.1, jump_intensity=intensity, jump_mean=0.5, recovery=0.4)


def cev(volatility):
    return cp.Equity(), cp.EquityName(share_price=1.0, equity_volatility=volatility, elasticity=-0.6, recovery=0.4)


MODELS = {
    "reduced form": reduced_form,
    "Merton, Black and Cox": black_cox,
    "uncertain barrier (CreditGrades)": credit_grades,
    "jump diffusion (Lipton)": jump_diffusion,
    "absorbed CEV (Atlan and Leblanc)": cev,
}


def survival(build, parameter, times):
    return cp.survival(cp.Job(*build(parameter), market=cp.Market(rate=0.03)), times).survival


def survival_curve(build, times):
    parameter = brentq(lambda value: survival(build, value, HORIZON)[0] - SURVIVAL, 0.02, 1.0, xtol=1e-5)
    return survival(build, parameter, times)


def main(folder):
    figure, (whole, short) = new_figure(2, title="Five models with the same ten-year survival (made-up parameters)")
    times = np.linspace(0, HORIZON, 201)
    for label, build in MODELS.items():
        curve = survival_curve(build, times)
        whole.plot(times, curve, label=label)
        short.plot(times[times <= 2], curve[times <= 2])
    caption(whole, "Survival", "years", "probability")
    caption(short, "The short end", "years", "probability")
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "survival_across_models.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
