"""The loss surface implied by the CDX.HY quotes of 11 May 2007, after Giesecke's *An Overview of Credit Derivatives*.

Usage: python loss_surface.py FOLDER
"""

import sys
from pathlib import Path

import creditpde as cp


def main(folder):
    fit = cp.calibrate(cp.load_job(Path(__file__).parents[1] / "cdx_hy_2007.toml"))
    folder.mkdir(parents=True, exist_ok=True)
    cp.loss_surface_figure(fit.job).savefig(folder / "loss_surface.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
