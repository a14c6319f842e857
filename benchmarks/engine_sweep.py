"""The error sweep for the engine's own kinds of problem. Run as `python -m benchmarks.engine_sweep COUNT SEED`."""

import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.engine_problems import KINDS
from benchmarks.error_sweep import Outcome, summary
from creditpde.errors import ToleranceWarning

# A problem that misses its tolerance within this is judged on its estimate all the same, and takes about a second.
WORK_LIMIT = 5e7


def outcome(seed: int, index: int) -> Outcome:
    kind, random = KINDS[index % len(KINDS)], np.random.default_rng([seed, index])
    case = kind(random)
    tolerance, (truth, truth_error) = float(random.choice(case.tolerances)), case.exact
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ToleranceWarning)
        started = time.process_time()
        value, estimate = case.solve(tolerance=tolerance, work_limit=WORK_LIMIT)
    seconds = time.process_time() - started
    return Outcome(kind.__name__, index, abs(value - truth), truth_error + 1e-15, estimate, tolerance, seconds)


def main(count: int = 600, seed: int = 0) -> int:
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(outcome, [seed] * count, range(count)))
    print("problems        count  covered  worst ratio  median overest  missed  median s")
    for kind in KINDS:
        print(summary(kind.__name__, [each for each in outcomes if each.kind == kind.__name__]))
    print(summary("all", outcomes), *(each for each in outcomes if not each.within(1)), sep="\n")
    return int(np.mean([each.within(1) for each in outcomes]) < 0.995 or not all(each.within(2) for each in outcomes))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
