"""The command as a user meets it, against the import of the libraries that it stands on."""

import os
import subprocess
import sys
import tempfile
import time
from importlib.resources import files
from pathlib import Path

from benchmarks.harness import Figure, seconds

COMMAND = str(Path(sys.executable).with_name("creditpde"))
PRICE = [COMMAND, "price", str(files("creditpde.examples") / "risky_seller.toml")]
IMPORT = [sys.executable, "-c", "import numpy, scipy.linalg, numba"]
# A child's peak starts from its parent's size, so a small process starts the command.
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def call(command: list[str], **environment: str) -> bytes:
    return subprocess.run(command, check=True, capture_output=True, env=os.environ | environment).stdout


def first_run_seconds() -> float:
    with tempfile.TemporaryDirectory() as empty:
        started = time.perf_counter()
        call(PRICE, NUMBA_CACHE_DIR=empty)
        return time.perf_counter() - started


def run() -> list[Figure]:
    base = seconds(lambda: call(IMPORT))
    warm, helping, first = seconds(lambda: call(PRICE)), seconds(lambda: call([COMMAND, "--help"])), first_run_seconds()
    megabytes = int(call([sys.executable, "-c", PEAK, *PRICE])) / (1e6 if sys.platform == "darwin" else 1e3)
    return [
        Figure("the warm example, in imports", warm / base, at_most=3, detail=f"{warm:.2f} s; the import {base:.2f} s"),
        Figure("its peak memory in MB", megabytes, at_most=400),
        Figure("the first run, in imports", first / base, at_most=25, detail=f"{first:.1f} s"),
        Figure("--help, in imports", helping / base, at_most=1, detail=f"{helping:.2f} s"),
    ]
