"""Writes the example book's tables. Every name, quote and trade is made up.

python examples/make_book.py FOLDER
"""

import csv
import datetime
import sys
from pathlib import Path

import numpy as np

TENORS = (1, 3, 5, 7, 10)
NOTE = "# Made up by make_book.py: none of these names, quotes or trades is real."
# The 20ths of June and December after 16 March 2026, the example's date.
MATURITIES = [datetime.date(year, month, 20) for year in range(2026, 2032) for month in (6, 12)][:-1]


def quote_rows(references, dealers, random):
    """Tight names have rising curves, and wide ones nearly flat curves."""
    levels = [
        *np.clip(random.lognormal(np.log(90), 0.7, len(references)), 20, 900),
        *random.uniform(50, 130, len(dealers)),
    ]
    yield ["name", "recovery", *(f"{years}Y (bp)" for years in TENORS)]
    for name, level in zip([*references, *dealers], levels, strict=True):
        slope = 0.45 * np.exp(-level / 400)
        yield [name, 0.25 if level > 400 else 0.4, *(round(level * (years / 5) ** slope, 1) for years in TENORS)]


def trade_rows(pairs, random):
    yield ["id", "reference", "seller", "maturity", "coupon_bp", "notional", "side"]
    for number, (reference, dealer) in enumerate((pair for pair in pairs for _ in range(random.integers(1, 7))), 1):
        maturity, coupon = random.choice(MATURITIES), random.choice([100, 500], p=[0.85, 0.15])
        notional, side = 10**6 * random.choice([2, 5, 10, 20]), random.choice(["buy", "sell"], p=[0.7, 0.3])
        yield [f"T{number:04}", reference, dealer, maturity, coupon, notional, side]


def write_tables(folder, names=125, dealers=5, dealers_a_name=None, seed=1):
    """By default each name is traded with one dealer, and a fifth of them with two."""
    random = np.random.default_rng(seed)
    references = [f"Company {number:03}" for number in range(1, names + 1)]
    sellers = [f"Dealer {chr(ord('A') + number)}" for number in range(dealers)]
    counts = [dealers_a_name or 1 + (place % 5 == 0) for place in range(names)]
    pairs = [
        (name, str(dealer))
        for name, count in zip(references, counts, strict=True)
        for dealer in random.choice(sellers, count, replace=False)
    ]
    tables = {
        "book_quotes.csv": quote_rows(references, sellers, random),
        "book_trades.csv": trade_rows(pairs, random),
        "book_pairs.csv": [["reference", "seller", "correlation"], *([*pair, 0.7] for pair in pairs[:3])],
    }
    for name, rows in tables.items():
        with (Path(folder) / name).open("w", newline="") as file:
            print(NOTE, file=file)
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    write_tables(sys.argv[1])
