"""The five CDX.HY quotes, each through `price`, against QuantLib's 128 x 128 x 64 ADI solve."""

import creditpde as cp
from benchmarks.harness import Figure, seconds
from benchmarks.quantlib_adi import adi_seconds

MODEL = cp.SelfExciting(
    initial=0.7, mean_reversion=2.62, long_run_mean=1.61, volatility=0.62, feedback=2.99, losses=[0.24, 0.96]
)
POINTS = ((0.0, 0.1), (0.1, 0.15), (0.15, 0.25), (0.25, 0.35))


def five_quotes() -> list[cp.Valuation]:
    terms = {"names": 100, "maturity": 5.0, "coupon_bp": 0.0, "accrual": False}
    swaps = [*(cp.Tranche(attachment=low, detachment=high, **terms) for low, high in POINTS), cp.Index(**terms)]
    return [cp.price(cp.Job(MODEL, contract=swap, market=cp.Market(rate=0.05))) for swap in swaps]


def run() -> list[Figure]:
    ours, theirs = seconds(five_quotes), adi_seconds()
    error = max(valuation.error_estimate for valuation in five_quotes())
    detail = f"{ours:.3f} s against {theirs:.3f} s; largest error estimate {error:.1e}"
    return [Figure("five CDX quotes, in QuantLib ADI solves", ours / theirs, at_most=1, detail=detail)]
