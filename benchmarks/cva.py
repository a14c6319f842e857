"""The main job: the CVA to 1e-5 of notional against simulation, at a high correlation, and with a risky buyer."""

from dataclasses import replace
from importlib.resources import files

import creditpde as cp
from benchmarks.harness import Figure, seconds
from creditpde.methods.simulation.sampling import STANDARD_ERRORS

TOLERANCE = 1e-5

# Made-up parameters.
WRONG_WAY = cp.Job(
    market=cp.Market(rate=0.03),
    model=cp.Structural(correlation=0.5, common_jump_share=0.5),
    reference=cp.Firm(distance=0.6, volatility=0.15, jump_intensity=0.06, jump_mean=0.3, recovery=0.4),
    seller=cp.Firm(distance=0.5, volatility=0.12, jump_intensity=0.05, jump_mean=0.25, recovery=0.4),
    contract=cp.Cds(maturity=5.0, coupon_bp=100.0, premium="continuous"),
)


def against_simulation(name: str, job: cp.Job) -> list[Figure]:
    """The simulation's time for each path, without its set-up, is scaled up to the paths that it would need."""
    few, many = (replace(job, solver=cp.Solver(paths=paths)) for paths in (20_000, 520_000))
    a_path = (
        seconds(lambda: cp.price(many, "monte-carlo"), 2) - seconds(lambda: cp.price(few, "monte-carlo"), 2)
    ) / 5e5
    deviations = cp.price(many, "monte-carlo").standard_error / job.contract.notional / TOLERANCE
    theirs, ours = a_path * 520_000 * deviations**2, seconds(lambda: cp.price(job, "pde"), 20)
    detail = f"grid {1e3 * ours:.1f} ms; simulation {1e6 * a_path:.2f} µs a path, {STANDARD_ERRORS**2 * theirs:.0f} s"
    return [
        Figure(
            f"{name}, times sooner to an error bar of 1e-5", STANDARD_ERRORS**2 * theirs / ours, 1000, detail=detail
        ),
        Figure(f"{name}, times sooner than one standard error of 1e-5", theirs / ours),
    ]


def high_correlation(name: str, job: cp.Job) -> Figure:
    high = replace(job, model=job.model.replace(correlation=0.95))
    times = [seconds(lambda each=each: cp.price(each, "pde")) for each in (high, job)]
    detail = f"{1e3 * times[0]:.1f} and {1e3 * times[1]:.1f} ms"
    return Figure(f"{name}, cost at correlation 0.95 over 0.5", times[0] / times[1], at_most=10, detail=detail)


def with_risky_buyer(job: cp.Job) -> Figure:
    both = replace(job, buyer=cp.Firm(recovery=0.4, quotes_bp={"1Y": 60, "3Y": 85, "5Y": 100, "10Y": 115}))
    three, two = seconds(lambda: cp.price(both, "pde"), 2), seconds(lambda: cp.price(job, "pde"), 10)
    detail = f"{three:.2f} s and {1e3 * two:.1f} ms; the buyer's quotes are made up"
    return Figure("example, cost with a risky buyer over that without", three / two, at_most=100, detail=detail)


def run() -> list[Figure]:
    jobs = {"example": cp.load_job(files("creditpde.examples") / "risky_seller.toml"), "parameters": WRONG_WAY}
    figures = [figure for pair in jobs.items() for figure in (*against_simulation(*pair), high_correlation(*pair))]
    return [*figures, with_risky_buyer(jobs["example"])]
