"""The peer: QuantLib's Hundsdorfer ADI on the joint survival of two firms without jumps."""

import time

import numpy as np
import QuantLib as ql
from scipy.interpolate import RectBivariateSpline

DISTANCES, VOLATILITIES, CORRELATION, HORIZON, TOP = (0.6, 0.5), (0.2, 0.25), 0.5, 5.0, 3.5


def lognormal_process(volatility: float, rate: float = 0.0, spot: float = 1.0) -> ql.BlackScholesProcess:
    day_count, calendar = ql.Actual365Fixed(), ql.NullCalendar()
    return ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        ql.YieldTermStructureHandle(ql.FlatForward(0, calendar, rate, day_count)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(0, calendar, volatility, day_count)),
    )


def joint_survival(
    nodes: int, steps: int, concentration: float | None = None, damping_steps: int = 0
) -> tuple[float, float]:
    """The probability, and the seconds spent in QuantLib's time stepping alone."""
    if concentration is None:
        lines = [ql.Uniform1dMesher(0.0, TOP, nodes) for _ in DISTANCES]
    else:
        lines = [ql.Concentrating1dMesher(0.0, TOP, nodes, (0.0, concentration)) for _ in DISTANCES]
    mesher = ql.FdmMesherComposite(*lines)
    operator = ql.Fdm2dBlackScholesOp(mesher, *map(lognormal_process, VOLATILITIES), CORRELATION, HORIZON)
    barriers = ql.FdmBoundaryConditionSet(
        [ql.FdmDirichletBoundary(mesher, 0.0, axis, ql.FdmDirichletBoundary.Lower) for axis in (0, 1)]
    )
    solver = ql.FdmBackwardSolver(operator, barriers, None, ql.FdmSchemeDesc.Hundsdorfer())
    terminal = np.ones((nodes, nodes))
    terminal[0] = terminal[:, 0] = 0
    values = ql.Array(terminal.ravel().tolist())
    started = time.perf_counter()
    solver.rollback(values, HORIZON, 0.0, steps, damping_steps)
    elapsed = time.perf_counter() - started
    x, y = (np.array(line.locations()) for line in lines)
    surface = RectBivariateSpline(x, y, np.array(list(values)).reshape(nodes, nodes).T, kx=5, ky=5)
    return float(surface(*DISTANCES)[0, 0]), elapsed


def adi_seconds(nodes: int = 128, steps: int = 64) -> float:
    """The best time of three solves: the yardstick of several benchmarks."""
    return min(joint_survival(nodes, steps)[1] for _ in range(3))
