"""The hypercube model: a CDS option's time, and the memory of a large moment basis."""

import subprocess
import sys

import creditpde as cp
from benchmarks.harness import Figure, seconds
from benchmarks.quantlib_adi import adi_seconds

OPTION = cp.CdsOption(start=1, maturity=6, coupon_bp=300)
# From a finite-difference solve independent of this package, good to 7e-10.
OPTION_VALUE = 0.010454010073

# Y and the three factors of the Bombardier fit in Table 2 of Ackerer and Filipović, with made-up volatilities.
LARGE_BASIS = """
import resource, sys
import creditpde as cp
model = cp.Hypercube(gamma=0.201, mean_reversion=[1.263, 0.668, 0.385], long_run_mean=[0.841, 0.699, 0.478],
                     volatility=[0.5, 0.4, 0.3], initial=[0.1, 0.2, 0.3])
option = cp.CdsOption(start=1, maturity=6, coupon_bp=300)
solver = cp.Solver(scheme="legendre", order=20, tolerance=1e-3)
cp.price(cp.Job(model, cp.HypercubeName(recovery=0.4), option, cp.Market(rate=0.0252), solver=solver))
if sys.platform == "linux":  # where ru_maxrss would include the parent's peak
    print(1024 * next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM")))
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def run() -> list[Figure]:
    model = cp.Hypercube(gamma=[0.25], b=[0.2], beta=[[-1.05]], volatility=[0.75], initial=[0.2])
    job = cp.Job(model, cp.HypercubeName(recovery=0.4), OPTION, cp.Market(rate=0), solver=cp.Solver(tolerance=1e-6))
    priced, ours, peer = cp.price(job), seconds(lambda: cp.price(job), repeats=20), adi_seconds()
    peak = float(subprocess.run([sys.executable, "-c", LARGE_BASIS], capture_output=True, check=True).stdout)
    times = f"{1e3 * ours:.1f} ms by {priced.method}, against {1e3 * peer:.0f} ms"
    error = f"the estimate is {1e4 * priced.error_estimate:.2g} bp"
    return [
        Figure("one-factor CDS option, error in bp", 1e4 * abs(priced.value - OPTION_VALUE), None, 0.01, error),
        Figure("its time over QuantLib's 128 x 128 x 64 ADI solve", ours / peer, at_most=0.1, detail=times),
        Figure("option on four variables at order 20, peak GB of the process", peak / 1e9, at_most=1),
    ]
