"""The four spreads of Dong, Yuen, Wang and Wu's Section 5, against QuantLib's 128 x 128 x 64 ADI solve."""

import creditpde as cp
from benchmarks.harness import Figure, seconds
from benchmarks.quantlib_adi import adi_seconds

MODEL = cp.ShotNoise(generator=[[-0.3, 0.3], [0.3, -0.3]], short_rate=[0.05, 0.02], common_shock_intensity=[1, 3])
NAME = cp.ShotNoiseName(
    recovery=0.4,
    initial=[0.01, 0.05],
    decay=10,
    shock_intensity=[2, 6],
    shock_mean=[0.005, 0.02],
    contagion=[0.005, 0.015],
)


def four_spreads() -> list[cp.Valuation]:
    """The CDS with and without a risky seller, and the first and second to default."""
    terms = {"maturity": 5.0, "coupon_bp": 100.0, "premium": "continuous"}
    jobs = [cp.Job(MODEL, [NAME, NAME], cp.NthToDefault(n=n, **terms)) for n in (1, 2)]
    return [cp.price(job) for job in (cp.Job(MODEL, NAME, cp.Cds(closeout="none", **terms), seller=NAME), *jobs)]


def run() -> list[Figure]:
    ours, theirs = seconds(four_spreads), adi_seconds()
    error = max(valuation.error_estimate for valuation in four_spreads())
    detail = f"{ours:.3f} s against {theirs:.3f} s; largest error estimate {error:.1e}"
    return [Figure("four shot-noise spreads, in QuantLib ADI solves", ours / theirs, at_most=1, detail=detail)]
