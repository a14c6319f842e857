from dataclasses import replace

import pytest

import creditpde as cp
from creditpde.models.hypercube import Hypercube, HypercubeName

# Section 4.2 of Ackerer and Filipović.
ONE_FACTOR = {"gamma": [0.25], "b": [0.2], "beta": [[-1.05]], "volatility": [0.75], "initial": [0.2]}


@pytest.fixture
def make_job():
    """A job on Ackerer and Filipović's one-factor model with some keys changed, or on a whole `model`."""

    def make(contract=None, *, model=None, rate=0.0, date=None, name=None, solver=None, parties=None, **changes):
        return cp.Job(
            model=Hypercube(**(ONE_FACTOR | changes if model is None else model)),
            reference=name or HypercubeName(recovery=0.4),
            contract=contract,
            market=cp.Market(rate=rate, date=date),
            solver=cp.Solver(**solver or {}),
            **parties or {},
        )

    return make


@pytest.fixture
def price_by():
    """A job's price by any method: only a simulation keeps the job's number of paths."""

    def price(job, method=None):
        return cp.price(job if method == "monte-carlo" else replace(job, solver=job.solver.replace(paths=None)), method)

    return price
