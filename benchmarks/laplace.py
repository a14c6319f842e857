"""A 1,000-point default curve by our Laplace inversion, against mpmath's `invertlaplace` on the same transform."""

import mpmath
import numpy as np

from benchmarks.harness import Figure, seconds
from creditpde.transforms import LevyProcess, first_passage

PROCESS, DISTANCE = LevyProcess(volatility=0.2, drift=-0.016, jump_intensity=0.02, jump_mean=0.25), 1.0
TIMES = np.linspace(0.03, 30, 1000)
# mpmath inverts each time on its own, so a sample of them gives its cost.
SAMPLED = slice(12, None, 25)


def transform(p):
    """Of the default probability. The cubic is solved by Cardano's formula, far quicker than by `polyroots`."""
    half, drift, alpha = PROCESS.volatility**2 / 2, PROCESS.drift, 1 / PROCESS.jump_mean
    half, drift, alpha, intensity = map(mpmath.mpf, (half, drift, alpha, PROCESS.jump_intensity))
    c2, c1, c0 = alpha + drift / half, (alpha * drift - intensity - p) / half, -p * alpha / half
    centre = -c2 / 3
    product, half_sum = centre**2 - c1 / 3, centre**3 - (centre * c1 + c0) / 2
    u = mpmath.cbrt(half_sum + mpmath.sqrt(half_sum**2 - product**3))
    roots = (centre + u * turn + product / (u * turn) for turn in mpmath.unitroots(3))
    far, near, _ = (-root for root in sorted(roots, key=mpmath.re))
    total = (alpha - near) * far * mpmath.exp(-near * DISTANCE) + (far - alpha) * near * mpmath.exp(-far * DISTANCE)
    return total / (alpha * (far - near) * p)


def by_mpmath(**options):
    return np.array([float(mpmath.re(mpmath.invertlaplace(transform, time, **options))) for time in TIMES[SAMPLED]])


def run() -> list[Figure]:
    ours = seconds(lambda: first_passage(PROCESS, DISTANCE, TIMES))
    theirs = seconds(by_mpmath, repeats=2) * TIMES.size / TIMES[SAMPLED].size
    with mpmath.workdps(30):
        exact = by_mpmath()
    error = np.abs(first_passage(PROCESS, DISTANCE, TIMES).probability[SAMPLED] - exact).max()
    detail = f"{1e3 * ours:.1f} ms against {theirs:.1f} s, scaled from {TIMES[SAMPLED].size} of the times"
    return [
        Figure("1,000-point default curve: times faster than mpmath", theirs / ours, at_least=200, detail=detail),
        Figure("its largest error, against mpmath at 30 digits", float(error), at_most=1e-9),
    ]
