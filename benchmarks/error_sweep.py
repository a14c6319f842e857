"""Are the error bars right? Seeded problems from the whole admissible range, each against an independent answer.

Run as `make sweep`, or `python -m benchmarks.error_sweep COUNT SEED`.
"""

import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

import creditpde as cp
from creditpde.models.intensity import Factor
from creditpde.transforms.passage import first_passage

Random = np.random.Generator
Answer = tuple[float, float]
Case = tuple[cp.Job, Callable[[cp.Job], Answer], Callable[[cp.Job], Answer]]


@dataclass(frozen=True)
class Outcome:
    """`error` is the gap to the independent answer, whose own error is within `doubt`."""

    kind: str
    index: int
    error: float
    doubt: float
    estimate: float
    tolerance: float
    seconds: float

    def within(self, estimates: float) -> bool:
        return self.error <= estimates * self.estimate + self.doubt

    @property
    def overstatement(self) -> float:
        return self.estimate / max(self.error, self.doubt)


def spread(random: Random, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def firm(random: Random, jumps: bool) -> cp.Firm:
    return cp.Firm(
        distance=spread(random, 0.01, 3),
        volatility=spread(random, 0.02, 0.8),
        jump_intensity=spread(random, 0.01, 10) if jumps and random.random() < 0.85 else 0.0,
        jump_mean=spread(random, 0.02, 0.6),
        recovery=random.uniform(0, 0.8),
        overshoot=bool(random.random() < 0.5),
    )


def draw_job(random: Random, model: cp.Structural | cp.Intensity, **names: object) -> cp.Job:
    maturity = spread(random, 1 / 365, 30) if random.random() < 0.4 else random.uniform(0.5, 30)
    premium = "quarterly" if random.random() < 0.5 else "continuous"
    return cp.Job(
        model,
        contract=cp.Cds(maturity=maturity, coupon_bp=spread(random, 10, 1000), premium=premium),
        market=cp.Market(rate=random.uniform(-0.02, 0.08)),
        solver=cp.Solver(tolerance=float(random.choice([1e-4, 1e-5, 1e-6]))),
        **names,
    )


def priced(method: str, key: str = "value", exact: bool = False) -> Callable[[cp.Job], Answer]:
    def answer(job: cp.Job) -> Answer:
        result = cp.price(replace(job, solver=cp.Solver(tolerance=1e-10)) if exact else job, method)
        return getattr(result, key), result.error_estimate

    return answer


def survived(method: str, exact: bool = False) -> Callable[[cp.Job], Answer]:
    def answer(job: cp.Job) -> Answer:
        result = cp.survival(
            replace(job, solver=cp.Solver(tolerance=1e-10)) if exact else job, job.contract.maturity, method
        )
        return float(result.survival[0]), result.error_estimate

    return answer


def prepaid_independent_cva(job: cp.Job) -> Answer:
    """The seller's expected loss so far, summed against the reference's payments, both by Laplace inversion."""

    reference, seller, maturity = job.reference.dynamics(), job.seller.dynamics(), job.contract.maturity
    points, weights = np.polynomial.legendre.leggauss(12)

    def loss_density(name: object, times: np.ndarray) -> np.ndarray:
        found = first_passage(name.process, name.distance, times.ravel())
        density = (1 - name.recovery) * found.creeping_density + (1 - name.jump_recovery) * found.jumping_density
        return density.reshape(times.shape)

    def integral(panels: int) -> float:
        edges = maturity * np.union1d(np.linspace(0, 1, panels), np.geomspace(1e-9, 1, panels))
        half = np.diff(edges)[:, None] / 2
        times = edges[:-1, None] + half * (1 + points)
        basis = np.polynomial.legendre
        running = basis.legval(points, basis.legint(np.linalg.inv(basis.legvander(points, points.size - 1)), lbnd=-1))
        lost = loss_density(seller, times) * half
        so_far = (np.cumsum(lost @ weights) - lost @ weights)[:, None] + lost @ running
        return float(
            ((so_far * loss_density(reference, times) * np.exp(-job.market.rate * times) * half) @ weights).sum()
        )

    rough, fine = integral(30), integral(60)
    return fine, abs(fine - rough) + 1e-10


def one_survival(random: Random) -> Case:
    return draw_job(random, cp.Structural(), reference=firm(random, True)), survived("pde"), survived("laplace", True)


def one_cds(random: Random) -> Case:
    return draw_job(random, cp.Structural(), reference=firm(random, True)), priced("pde"), priced("laplace", exact=True)


def correlated_pair(random: Random) -> cp.Job:
    model = cp.Structural(correlation=float(np.clip(random.uniform(-1.05, 1.05), -0.95, 0.95)))
    return draw_job(random, model, reference=firm(random, False), seller=firm(random, False))


def pair_survival(random: Random) -> Case:
    return correlated_pair(random), survived("pde"), survived("green", True)


def correlated_cva(random: Random) -> Case:
    return correlated_pair(random), priced("pde", "cva"), priced("green", "cva", True)


def jumping_cva(random: Random) -> Case:
    job = draw_job(random, cp.Structural(), reference=firm(random, True), seller=firm(random, True))
    return replace(job, contract=job.contract.replace(coupon_bp=0.0)), priced("pde", "cva"), prepaid_independent_cva


def intensity_cds(random: Random) -> Case:
    """Most of these factors break Feller's condition."""
    factor = Factor(
        initial=spread(random, 1e-3, 0.3),
        mean_reversion=spread(random, 0.05, 3),
        long_run_mean=spread(random, 1e-3, 0.2),
        volatility=spread(random, 0.02, 0.8),
        jump_intensity=spread(random, 0.01, 10) if random.random() < 0.7 else 0.0,
        jump_mean=spread(random, 0.005, 0.3),
    )
    job = draw_job(random, cp.Intensity(factors=[factor]), reference=cp.IntensityName(loadings=[1.0], recovery=0.4))
    return job, priced("pde"), priced("closed-form", exact=True)


KINDS = (one_survival, one_cds, pair_survival, correlated_cva, jumping_cva, intensity_cds)


def outcome(seed: int, index: int) -> Outcome:
    kind = KINDS[index % len(KINDS)]
    job, on_grid, independent = kind(np.random.default_rng([seed, index]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cp.ToleranceWarning)
        started = time.process_time()
        value, estimate = on_grid(job)
        seconds = time.process_time() - started
        truth, doubt = independent(job)
    return Outcome(kind.__name__, index, abs(value - truth), doubt + 1e-15, estimate, job.solver.tolerance, seconds)


def summary(name: str, outcomes: list[Outcome]) -> str:
    worst = max(max(each.error - each.doubt, 0) / max(each.estimate, 1e-300) for each in outcomes)
    return (
        f"{name:15} {len(outcomes):5} {np.mean([each.within(1) for each in outcomes]):8.1%} {worst:12.2f}"
        f" {np.median([each.overstatement for each in outcomes]):15.1f}"
        f" {sum(each.estimate > each.tolerance for each in outcomes):7} {np.median([e.seconds for e in outcomes]):9.3f}"
    )


def main(count: int = 600, seed: int = 0) -> int:
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(outcome, [seed] * count, range(count)))
    print("problems        count  covered  worst ratio  median overest  missed  median s")
    for kind in KINDS:
        print(summary(kind.__name__, [each for each in outcomes if each.kind == kind.__name__]))
    print(summary("all", outcomes))
    for each in outcomes:
        if not each.within(1) or each.estimate > each.tolerance:
            print(each)
    covered = np.mean([each.within(1) for each in outcomes]) >= 0.99 and all(each.within(3) for each in outcomes)
    return int(not (covered and np.median([each.overstatement for each in outcomes]) <= 10))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
