"""Writes the example history. It is made up: lognormal walks that end at the quotes in observed_quotes.csv.

python examples/make_history.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np

# Each name's last five-year spread in bp, and its volatility.
NAMES = {"Acme Steel": (240, 0.55), "Borealis Air": (310, 0.65), "Cedar Foods": (90, 0.40), "Delta Bank": (95, 0.50)}
CORRELATION, WEEKS, LAST_DAY = 0.5, 156, np.datetime64("2024-03-15")


def write_history(folder, seed=2):
    random, (last, volatilities) = np.random.default_rng(seed), np.array(list(NAMES.values())).T
    shared, own = random.standard_normal((WEEKS, 1)), random.standard_normal((WEEKS, len(NAMES)))
    moves = volatilities * (7 / 365.25) ** 0.5 * (CORRELATION**0.5 * shared + (1 - CORRELATION) ** 0.5 * own)
    logs = np.vstack([np.zeros(len(NAMES)), np.cumsum(moves, axis=0)])
    cells = [[f"{spread:.1f}" for spread in row] for row in last * np.exp(logs - logs[-1])]
    # As in a real file: a gap, a stale mark, and a print with its decimal point lost.
    cells[20][1], cells[61][2], cells[100][0] = "#N/A", cells[60][2], cells[100][0].replace(".", "")
    lines = ["# Made up by make_history.py: five-year par spreads in bp. None is real.", ",".join(["date", *NAMES])]
    lines += [",".join([str(LAST_DAY - 7 * (WEEKS - week)), *row]) for week, row in enumerate(cells)]
    (Path(folder) / "observed_history.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    write_history(sys.argv[1])
