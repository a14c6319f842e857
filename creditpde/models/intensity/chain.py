"""A name that loads on one factor, on a coarse chain, which gives its spread volatility."""

from functools import partial

import numpy as np
from scipy.special import exprel

from creditpde.arrays import Array
from creditpde.calibration.spread_volatility import implied_volatility
from creditpde.market.curves import SurvivalCurve
from creditpde.market.environment import Market
from creditpde.methods.chain import Chain, crowded_nodes, derivatives, exponentials, jump_generator, step_times
from creditpde.models.intensity.factor import Factor

# The first level's cells, of which so many at the most lie below today's value.
_CELLS, _MOST_CELLS_BELOW = 18, 5
# The last node is this many times the factor's scale. Nodes are geometric, so a far end costs little.
_REACH = 25.0
# A factor that starts below this share of its scale is taken to start at zero.
_NEGLIGIBLE_START = 1e-4


def factor_spread_volatility(
    factor: Factor, loading: float, curve: SurvivalCurve, fitted: bool, recovery: float, market: Market
) -> float | None:
    """Of the intensity `loading` × the factor + a shift.

    The `curve` is the name's whole survival if it is `fitted`, and otherwise that of the shift alone.
    """
    return implied_volatility(partial(factor_chain, factor, loading, curve, fitted, recovery), market)


def factor_chain(
    factor: Factor, loading: float, curve: SurvivalCurve, fitted: bool, recovery: float, dates: Array, level: int
) -> Chain:
    times = step_times(dates, np.union1d(curve.breaks, factor.mean_breaks))
    nodes, start = _nodes(factor, times, level)
    slope, curvature = derivatives(nodes)
    steady = -loading * np.diag(nodes)
    for size, weight in zip(factor.jump_scales, factor.jump_weights.tolist(), strict=True):
        steady += factor.jump_intensity * weight * jump_generator(nodes, size, exponential=bool(factor.jump_mean))
    middles = ((times[1:] + times[:-1]) / 2).tolist()
    drifts = np.array([factor.drift(time, nodes) for time in middles])[:, :, None]
    variances = np.array([factor.noise(time, nodes) ** 2 for time in middles])[:, :, None]
    generators = np.diff(times)[:, None, None] * (steady + drifts * slope + variances / 2 * curvature)
    moves, shares_alive = exponentials(generators, np.ones(nodes.size))
    masses = np.eye(nodes.size)[start]
    for k, kept in enumerate(np.exp(-np.diff(curve.integrated_rate(times))).tolist()):
        # The shift is whatever keeps the chain on the quoted curve.
        by_shift = kept * masses.sum() / (masses @ moves[k]).sum() if fitted else kept
        moves[k] *= by_shift
        shares_alive[k] *= exprel(np.log(by_shift))
        masses = masses @ moves[k]
    return Chain(times, moves, (1 - recovery) * (1 - moves.sum(axis=2)), shares_alive, start)


def _nodes(factor: Factor, times: Array, level: int) -> tuple[Array, int]:
    """With the index of today's value."""
    today = np.array([factor.initial])
    drifts = np.array([abs(float(factor.drift(time, today)[0])) for time in times.tolist()])
    height = max(factor.initial + drifts.max(), 1e-6)
    noise = float(factor.noise(0.0, np.array([height]))[0])
    scale = height + noise**2 / height + max(factor.jump_scales, default=0.0) * (1 + factor.jump_intensity)
    early = factor.initial + drifts[0] / 2
    move = np.hypot(float(factor.noise(0.0, np.array([early]))[0]), drifts[0]) / 2 + height / 50
    below = _MOST_CELLS_BELOW if factor.initial > _NEGLIGIBLE_START * scale else 0
    widths = max(early / 2, height / 50), float(move)
    nodes = crowded_nodes(
        factor.initial * bool(below), _REACH * scale, widths, [level * below, level * (_CELLS - below)]
    )
    return nodes, level * below
