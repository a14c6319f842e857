"""The 2D engine: cost per node and step, memory, threads, and a race to six digits against QuantLib."""

import tracemalloc
from dataclasses import replace

import numba
import numpy as np

import creditpde as cp
from benchmarks import quantlib_adi as peer
from benchmarks.harness import Figure, seconds
from creditpde import pde
from creditpde.grids import Grid

# From the Bessel series of the wedge.
JOINT_SURVIVAL = 0.466460091033562


def joint_survival_problem(jumps: bool = False) -> pde.Problem:
    """The peer's problem; with `jumps`, each firm also has exponential ones, own and common."""
    x, y = (
        pde.Axis(Grid.uniform(0, peer.TOP), diffusion=vol**2 / 2, drift=-(vol**2) / 2, lower=pde.Dirichlet())
        for vol in peer.VOLATILITIES
    )
    first, second = pde.Exponential(-0.3), pde.Exponential(-0.25)
    both = [pde.Jump(0.035, x=first), pde.Jump(0.025, y=second), pde.Jump(0.025, first, second)]
    cross = peer.CORRELATION * float(np.prod(peer.VOLATILITIES))
    return pde.Problem(x, y, maturity=peer.HORIZON, terminal=1.0, cross=cross, jumps=both * jumps)


def solve(nodes: int, steps: int, jumps: bool = False) -> pde.Solution:
    """Undamped and uniform in time like the peer, so that every step is a full one."""
    scheme = pde.ModifiedCraigSneyd(damped=False)
    return pde.solve(
        joint_survival_problem(jumps), peer.DISTANCES, nodes=nodes, steps=steps, scheme=scheme, graded=False
    )


def nanoseconds(nodes: int, steps: int, jumps: bool = False, threads: int = 1) -> float:
    """Per node and step, set-up included."""
    before = numba.get_num_threads()
    numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
    try:
        return 1e9 * seconds(lambda: solve(nodes, steps, jumps)) / nodes**2 / steps
    finally:
        numba.set_num_threads(before)


def doubles_a_node(nodes: int, steps: int) -> float:
    tracemalloc.start()
    solve(nodes, steps, jumps=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 8 / nodes**2


def peer_race() -> tuple[float, str]:
    """The peer's quickest way to 1e-6, over meshes and step counts, with Richardson's or Aitken's extrapolation.

    It is told the answer, so it pays only for the solves that it uses, and nothing for an error estimate.
    """
    best = (np.inf, "never")
    for concentration in (None, 0.5, 0.2, 0.1, 0.05):
        for steps_a_cell in (0.5, 1, 2):
            values, times = [], []
            for cells in (16, 32, 64, 128, 256):
                if times and 6 * times[-1] > best[0]:
                    break
                value, elapsed = peer.joint_survival(cells + 1, int(steps_a_cell * cells), concentration)
                values, times = [*values, value], [*times, elapsed]
                moves = np.diff(values)
                guesses = [value, *(value + moves[-1:] / 3), *(value - moves[1:][-1:] ** 2 / np.diff(moves)[-1:])]
                for used, guess in enumerate(guesses, 1):
                    if abs(guess - JOINT_SURVIVAL) <= 1e-6:
                        setting = f"{used} solves up to {cells} cells, {steps_a_cell} steps a cell"
                        best = min(best, (sum(times[-used:]), f"{setting}, concentration {concentration}"))
    return best


def race() -> Figure:
    firms = [
        cp.Firm(distance=distance, volatility=volatility, recovery=0.4)
        for distance, volatility in zip(peer.DISTANCES, peer.VOLATILITIES, strict=True)
    ]
    job = cp.Job(cp.Structural(correlation=peer.CORRELATION), firms)
    job = replace(job, solver=cp.Solver(tolerance=1e-6))
    error = abs(cp.survival(job, peer.HORIZON, "pde").survival[0] - JOINT_SURVIVAL)
    ours, (theirs, setting) = seconds(lambda: cp.survival(job, peer.HORIZON, "pde")), peer_race()
    detail = f"ours {1e3 * ours:.1f} ms with its estimate, error {error:.1e}; QuantLib {1e3 * theirs:.0f} ms, {setting}"
    return Figure("joint survival to 1e-6, times sooner than QuantLib", theirs / ours, at_least=50, detail=detail)


def run() -> list[Figure]:
    theirs = 1e9 * peer.adi_seconds(256, 100) / 256**2 / 100
    plain, jumping = nanoseconds(256, 100), nanoseconds(256, 100, jumps=True)
    small, large = nanoseconds(128, 400), nanoseconds(1024, 40)
    one, two = nanoseconds(512, 100), nanoseconds(512, 100, threads=2)
    source, target = np.ones((256, 256)), np.ones((256, 256))
    copy = 1e9 * seconds(lambda: np.copyto(target, source), 200) / source.size
    return [
        Figure("256², times as fast as QuantLib", theirs / plain, 30, detail=f"{plain:.2f} against {theirs:.0f} ns"),
        Figure("the same with our jumps on", theirs / jumping, 15, detail=f"{jumping:.2f} ns"),
        Figure("a step with jumps over one without", jumping / plain, at_most=2),
        Figure("a step in copies of the array", plain / copy, detail=f"a copy takes {copy:.2f} ns a node"),
        Figure("cost at 1024² over that at 128²", large / small, at_most=2, detail=f"{large:.2f} and {small:.2f} ns"),
        Figure("doubles a node at 512², 20 steps", doubles_a_node(512, 20), at_most=20),
        Figure("doubles a node at 512², 400 steps", doubles_a_node(512, 400), at_most=20),
        Figure("two threads over one at 512²", one / two, at_least=1.6, detail=f"{two:.2f} and {one:.2f} ns"),
        race(),
    ]
