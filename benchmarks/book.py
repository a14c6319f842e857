"""Whole books: many trades on a pair, many workers, and many pairs."""

import datetime
import resource
import sys
import tempfile
import time
from importlib.resources import files
from pathlib import Path

import numpy as np

import creditpde as cp
from benchmarks.harness import Figure, seconds
from creditpde.book.job import Book, Trade
from creditpde.book.valuing import price_book
from creditpde.examples.make_book import write_tables
from creditpde.io.book_file import load_book


def run() -> list[Figure]:
    return [*_trades_on_a_pair(), *_scaling()]


def _trades_on_a_pair() -> list[Figure]:
    """Every trade has its own coupon. They mature within ten years, on the 41 standard dates or on 200 others."""
    job, random = cp.load_job(files("creditpde.examples") / "risky_seller.toml"), np.random.default_rng(1)
    standard = [datetime.date(year, month, 20) for year in range(2009, 2020) for month in (3, 6, 9, 12)][42:1:-1]
    earlier = [0, *random.choice(np.arange(1, 3500), 199, replace=False).tolist()]
    off_cycle = [standard[0] - datetime.timedelta(days) for days in earlier]

    def time_for(dates: list[datetime.date], count: int) -> float:
        contracts = [
            cp.Cds(
                maturity=dates[k % len(dates)],
                coupon_bp=random.uniform(50, 500),
                side="seller" if k % 3 == 2 else "buyer",
            )
            for k in range(count)
        ]
        trades = [Trade(str(k), "reference", "seller", contract) for k, contract in enumerate(contracts)]
        return seconds(lambda: price_book(Book(job.model, dict(job.names), trades, job.market)), repeats=2)

    one, figures = time_for(standard, 1), []
    for dates, target in ((standard, 3), (off_cycle, 4)):
        many, name = time_for(dates, 200), f"200 trades on a pair, on {len(dates)} maturities, over one trade"
        figures.append(Figure(name, many / one, at_most=target, detail=f"{many:.3f} s against {one:.3f} s"))
    return figures


def _scaling() -> list[Figure]:
    """Each time includes starting the workers and fitting the names."""
    small, middle, large = map(_made_up_book, (25, 50, 250))
    one, two = (_wall_time(middle, workers) for workers in (1, 2))
    few, many = _wall_time(small, 2), _wall_time(large, 2)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return [
        Figure(
            "two workers' speed, over one's", one / two, at_least=1.6, detail=f"250 pairs: {one:.1f} s, {two:.1f} s"
        ),
        Figure("time for 1,250 pairs, over 125", many / few, at_most=10, detail=f"{many:.1f} s, {few:.1f} s"),
        Figure("largest worker's memory in GB", peak / 1e9, at_most=1, detail="of any process that this run started"),
    ]


def _made_up_book(names: int) -> Book:
    with tempfile.TemporaryDirectory() as folder:
        write_tables(folder, names, dealers=5, dealers_a_name=5)
        job = Path(folder) / "book.toml"
        job.write_bytes((files("creditpde.examples") / "book.toml").read_bytes())
        return load_book(job)


def _wall_time(book: Book, workers: int) -> float:
    started = time.perf_counter()
    valuation = price_book(book, workers=workers)
    if valuation.failures or not valuation.tolerance_met:
        raise RuntimeError("a time counts only for a book that was valued in full")
    return time.perf_counter() - started
