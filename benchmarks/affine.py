"""First-to-default on 100 names under the affine model: 202 Riccati equations, beside one of QuantLib's ADI solves."""

import numpy as np

import creditpde as cp
from benchmarks.harness import Figure, seconds
from benchmarks.quantlib_adi import adi_seconds

NAMES = 100


def first_to_default() -> cp.Valuation:
    """Chen and Filipović's (5.1), with made-up credit indices that all differ, so that no symmetry can help."""
    spread = np.linspace(0.8, 1.2, NAMES)
    beta, loadings = np.zeros((2 + NAMES, 2 + 2 * NAMES)), np.zeros((NAMES, 2 + 2 * NAMES))
    np.fill_diagonal(beta, [-0.15492, -0.5, *(-1.472 * spread)])
    beta[2:, 0], loadings[:, 1] = 0.23006, 0.5
    np.fill_diagonal(loadings[:, 2:], 0.10613)
    model = cp.Affine(
        initial=[0.0105, 0.002, *(0.07 * spread)],
        alpha=[1.736e-5, 0.002, *(3.2648 / spread)],
        b=[0.01167, 0.001, *[1.6328e-5] * NAMES],
        beta=beta,
        defaults=[cp.DefaultEvent(names=[f"reference[{k}]"], loadings=row) for k, row in enumerate(loadings)],
    )
    contract = cp.NthToDefault(maturity=5.0, coupon_bp=1000.0, accrual=False, loss_paid="period-end")
    return cp.price(cp.Job(model, [cp.AffineName(recovery=0.4 / size) for size in spread], contract))


def run() -> list[Figure]:
    ours, theirs, found = seconds(first_to_default), adi_seconds(), first_to_default()
    detail = (
        f"{ours:.3f} s, building the job included, against {theirs:.3f} s; "
        f"{found.par_spread_bp:.3f} bp, and the value to {found.error_estimate:.1e}"
    )
    return [Figure("100-name first-to-default over QuantLib's 128 x 128 x 64", ours / theirs, at_most=1, detail=detail)]
