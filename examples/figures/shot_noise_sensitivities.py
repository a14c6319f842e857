"""Spreads against the switching rate and the decay: figures 1 to 10 of Dong, Yuen, Wang and Wu's
*A Reduced-Form Model for Correlated Defaults with Regime-Switching Shot Noise Intensities*.

The base case is that of their Section 5. The ranges, and the second curve of each pair, are made up.
Usage: python shot_noise_sensitivities.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np

import creditpde as cp
from creditpde.display.style import COLOURS, caption, new_figure

TERMS = {"maturity": 5.0, "coupon_bp": 0.0, "premium": "continuous"}
TITLES = ("CDS, safe seller (κ)", "CDS, risky seller (κ₁)", "κ − κ₁", "First to default (c₁)", "Second to default (c₂)")


def spreads(start, switching=0.3, decay=10.0, common=(1, 3), shock_mean=(0.005, 0.02)):
    generator = [[-switching, switching], [switching, -switching]]
    model = cp.ShotNoise(
        generator=generator, start_regime=start, short_rate=[0.05, 0.02], common_shock_intensity=common
    )
    shocks = {"shock_intensity": [2, 6], "shock_mean": shock_mean, "contagion": [0.005, 0.015]}
    name = cp.ShotNoiseName(recovery=0.4, initial=[0.01, 0.05], decay=decay, **shocks)
    cds = cp.price(cp.Job(model, name, cp.Cds(closeout="none", **TERMS), seller=name))
    baskets = [cp.price(cp.Job(model, [name, name], cp.NthToDefault(n=n, **TERMS))).par_spread_bp for n in (1, 2)]
    safe, risky = cds.risk_free_par_spread_bp, cds.par_spread_bp
    return [safe, risky, safe - risky, *baskets]


def sensitivity(key, values, across, cases):
    figure, panels = new_figure(3, 2, f"Five-year spreads against the {across}")
    for colour, (label, case) in zip(COLOURS, cases.items(), strict=False):
        for start, (regime, line) in enumerate({"good": "-", "bad": "--"}.items()):
            curves = np.array([spreads(start, **{key: value}, **case) for value in values.tolist()]).T
            for axes, curve in zip(panels, curves, strict=False):
                axes.plot(values, curve, line, color=colour)
            panels[-1].plot([], [], line, color=colour, label=f"{label}, from the {regime} regime")
    for axes, title in zip(panels, TITLES, strict=False):
        caption(axes, title, across, "bp")
    panels[-1].set_axis_off()
    panels[-1].legend(loc="center", frameon=False, fontsize=9)
    return figure


def main(folder):
    commons = {"common shocks (1, 3)": {}, "common shocks (2, 6)": {"common": (2, 6)}}
    sizes = {"mean shock (0.005, 0.02)": {}, "mean shock (0.01, 0.04)": {"shock_mean": (0.01, 0.04)}}
    folder.mkdir(parents=True, exist_ok=True)
    sensitivity("switching", np.linspace(0, 1, 17) ** 2, "switching rate", commons).savefig(
        folder / "shot_noise_switching.png"
    )
    sensitivity("decay", np.geomspace(5, 20, 13), "decay", sizes).savefig(folder / "shot_noise_decay.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
