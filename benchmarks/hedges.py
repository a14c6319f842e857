"""All of a trade's spread sensitivities, against its price."""

from dataclasses import replace
from importlib.resources import files

import creditpde as cp
from benchmarks.harness import Figure, seconds


def against_price(name: str, job: cp.Job) -> Figure:
    price, spreads = seconds(lambda: cp.price(job), 10), seconds(lambda: cp.hedges(job, spreads_only=True), 3)
    quotes = sum(len(each.quotes_bp) for each in job.names.values())
    detail = f"{quotes} quotes in {1e3 * spreads:.0f} ms; the price in {1e3 * price:.0f} ms"
    return Figure(f"{name}, spread sensitivities over the price", spreads / price, at_most=10, detail=detail)


def run() -> list[Figure]:
    job = cp.load_job(files("creditpde.examples") / "risky_seller.toml")
    # At ten years every quote of both names matters.
    longest = replace(job, contract=job.contract.replace(maturity="10Y"))
    return [against_price("five years", job), against_price("ten years", longest)]
