"""One or two firms as a problem for the engine. Each axis is a firm's distance to its barrier."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import asinh, ceil, hypot, log, sqrt

import numpy as np
from numpy.typing import ArrayLike

from creditpde import pde
from creditpde.arrays import Array
from creditpde.grids import Grid
from creditpde.models.structural import ExponentialJumps, JumpDiffusion, Structural
from creditpde.models.structural.least_intensity import mean_least_intensity
from creditpde.pde.jumps.law import Overshoot

REFERENCE_BARRIER, PARTY_BARRIER = "x.lower", "y.lower"

# A grid's finest length is this share of the diffusion's deviation, or of a drift's layer at the barrier, σ²/μ.
_DEVIATION_SHARE, _LAYER_SHARE = 0.35, 1.5
_CELLS_AN_E_FOLD = 4.7
_STEPS, _STEPS_AN_E_FOLD = 20, 4
_DEVIATIONS_ABOVE = 4.5
# The assets are a martingale, so they rise by a factor e¹⁰ with probability under 1e-4.
_HIGHEST_RISE = 10.0


def firm_problem(
    firm: JumpDiffusion, horizon: float, breaks: ArrayLike = (), soonest: float | None = None
) -> pde.Problem:
    """With no payments yet. The grid resolves the firm's moves from `soonest`, by default the horizon, on."""
    scales = _Scales.of(firm, horizon, soonest or horizon)
    return pde.Problem(
        _axis(firm, scales.grid(scales.finest)),
        maturity=horizon,
        jumps=own_jumps(firm),
        breaks=np.append(breaks, firm.breaks),
        pace=_pace([firm], horizon),
        steps=_STEPS,
    )


@dataclass(frozen=True)
class Pair:
    """Two firms' problem, with no payments yet, and the places in its `jumps` of y's own ones and the common ones."""

    problem: pde.Problem
    own_y: int | None
    common: int | None


def pair_problem(
    model: Structural,
    firms: Sequence[JumpDiffusion],
    horizon: float,
    breaks: ArrayLike = (),
    soonest: float | None = None,
) -> Pair:
    first, second = firms
    scales = [_Scales.of(firm, horizon, soonest or horizon) for firm in firms]
    # Cells that are square in standard deviations make the corner's leading error split evenly, and so cancel.
    from_corner = max(scale.distance / scale.deviation for scale in scales)
    finest = min(scales[0].finest, scales[1].finest, _DEVIATION_SHARE * from_corner)
    # A firm that starts near its barrier mostly falls at once, if at all.
    haste = max(-2 * log(2 * min(scale.distance / scale.deviation for scale in scales)), 0.0)
    # If the second does, the first has spread little by then, and the claim on it may have its kink right there.
    spread = np.inf if soonest else 2 * max(scales[1].distance / scales[1].deviation, 0.03)
    variances = [_mean_rate(firm.accumulated_variance) for firm in firms]
    totals = [_mean_rate(firm.accumulated_jumps) for firm in firms]

    def common(start: Array, end: Array) -> Array:
        return np.asarray(model.common_jump_share * mean_least_intensity(firms, start, end))

    def cross(start: Array, end: Array) -> Array:
        return model.correlation * np.sqrt(variances[0](start, end) * variances[1](start, end))

    steady = _is_steady(first) and _is_steady(second)
    laws = [down_law(firm) if any(firm.jump_intensities) else None for firm in firms]
    jumps = []
    if laws[0]:
        jumps.append(pde.Jump(_coefficient(lambda a, b: totals[0](a, b) - common(a, b), steady), x=laws[0]))
    own_y = len(jumps) if laws[1] else None
    if laws[1]:
        jumps.append(pde.Jump(_coefficient(lambda a, b: totals[1](a, b) - common(a, b), steady), y=laws[1]))
    shared = len(jumps) if laws[0] and laws[1] and model.common_jump_share else None
    if shared is not None:
        jumps.append(pde.Jump(_coefficient(common, steady), laws[0], laws[1]))
    jumps += [*_up_jumps(first), *(pde.Jump(jump.intensity, y=jump.x) for jump in _up_jumps(second))]
    problem = pde.Problem(
        _axis(first, scales[0].grid(finest, spread)),
        _axis(second, scales[1].grid(finest)),
        maturity=horizon,
        cross=_coefficient(cross, steady) if model.correlation else 0.0,
        jumps=jumps,
        breaks=np.concatenate([np.asarray(breaks, dtype=float), first.breaks, second.breaks]),
        pace=_pace(firms, horizon, haste),
        steps=_STEPS + round(_STEPS_AN_E_FOLD * haste),
    )
    return Pair(problem, own_y, shared)


def own_jumps(firm: JumpDiffusion) -> list[pde.Jump]:
    """All of one firm's jumps, on the x axis."""
    intensity = _coefficient(_mean_rate(firm.accumulated_jumps), _is_steady(firm))
    return [pde.Jump(intensity, down_law(firm))] * any(firm.jump_intensities) + _up_jumps(firm)


def down_law(firm: JumpDiffusion) -> pde.JumpLaw:
    law = firm.jump_law
    if isinstance(law, ExponentialJumps):
        return pde.Exponential(-law.mean)
    return pde.Discrete(-np.array(law.sizes), law.probabilities)


def down_overshoot(firm: JumpDiffusion, nodes: Array) -> Overshoot:
    """How likely a downward jump is to pass the barrier from each node, and by how far."""
    overshoot = down_law(firm).overshoot(nodes, 0)
    assert overshoot is not None
    return overshoot


def _up_jumps(firm: JumpDiffusion) -> list[pde.Jump]:
    if not firm.up_jump_intensity:
        return []
    intensity = _coefficient(_mean_rate(firm.accumulated_up_jumps), _is_steady(firm))
    return [pde.Jump(intensity, pde.Exponential(firm.up_jump_mean))]


def _axis(firm: JumpDiffusion, grid: Grid) -> pde.Axis:
    variance, steady = _mean_rate(firm.accumulated_variance), _is_steady(firm)
    return pde.Axis(
        grid,
        diffusion=_coefficient(lambda start, end: variance(start, end) / 2, steady),
        drift=_coefficient(_mean_rate(firm.accumulated_drift, signed=True), steady),
        lower=pde.Dirichlet(),
        upper=pde.Neumann(truncates=True),
        # The grid resolves the layer at the barrier, and the solution is smooth beyond it.
        advection="central",
    )


def _is_steady(firm: JumpDiffusion) -> bool:
    return firm.clock is None and not firm.piece_ends


def _mean_rate(accumulated: Callable[[Array], Array], signed: bool = False) -> Callable[[Array, Array], Array]:
    """Exact means over steps, since a clock's rate can be infinite at the start."""

    def rate(start: Array, end: Array) -> Array:
        earlier, later = accumulated(np.array([start, end]))
        return np.asarray((later - earlier if signed else np.maximum(later - earlier, 0)) / (end - start))

    return rate


def _coefficient(rate: Callable[[Array, Array], Array], steady: bool) -> float | pde.PerStep:
    return float(rate(np.zeros(1), np.ones(1))[0]) if steady else pde.PerStep(lambda start, end, *_: rate(start, end))


def _pace(firms: Sequence[JumpDiffusion], horizon: float, haste: float = 0.0) -> Callable[[Array], Array] | None:
    """Calendar time and each firm's variance count alike, so that steps crowd where a clock runs fast.

    `haste` adds steps that are geometric over that many e-folds of early time.
    """
    if not haste and all(map(_is_steady, firms)):
        return None
    totals = [max(float(firm.accumulated_variance(horizon)), 1e-300) for firm in firms]

    def pace(times: Array) -> Array:
        shares = [times / horizon, *(f.accumulated_variance(times) / v for f, v in zip(firms, totals, strict=True))]
        done = sum(shares) / len(shares)
        return np.asarray(done + _STEPS_AN_E_FOLD / _STEPS * np.log1p(done * np.expm1(haste)))

    return pace


@dataclass(frozen=True)
class _Scales:
    """`deviation` is that of the diffusion to the horizon, and `finest` the least length to resolve, in those units."""

    distance: float
    deviation: float
    finest: float
    top: float

    @classmethod
    def of(cls, firm: JumpDiffusion, horizon: float, soonest: float) -> "_Scales":
        early, variance = np.maximum(firm.accumulated_variance([soonest, horizon]), 1e-12).tolist()
        deviation = sqrt(variance)
        layer = float(np.min(np.square(firm.volatilities) / np.maximum(firm.drifts, 1e-12)))
        drifted = float(firm.accumulated_drift(np.append(firm.breaks[firm.breaks < horizon], horizon)).max(initial=0))
        upward = float(firm.accumulated_up_jumps(horizon))
        leaps = firm.up_jump_mean * (upward + 6 * sqrt(upward) + 4 * min(upward, 1)) if upward else 0.0
        rise = min(_DEVIATIONS_ABOVE * deviation + drifted + leaps, _HIGHEST_RISE)
        finest = min(_DEVIATION_SHARE * sqrt(early), _LAYER_SHARE * layer) / deviation
        return cls(firm.distance, deviation, finest, firm.distance + max(rise, 0.2 * firm.distance))

    def grid(self, finest: float, spread: float = np.inf) -> Grid:
        """Geometric above `finest` deviations, with first cells of a size that depends on nothing else.

        If that is too coarse for `spread` deviations about today's distance, the nodes crowd there too.
        """
        wanted = width = max(finest * self.deviation, 1e-6 * self.top)
        about = spread * self.deviation
        if 2 * max(about, wanted) >= self.distance:
            about = np.inf
        folds = asinh(self.distance / about) + asinh((self.top - self.distance) / about)
        cells = max(ceil(_CELLS_AN_E_FOLD * (asinh(self.top / width) + folds)), 12)
        for _ in range(8):
            density = _CELLS_AN_E_FOLD * (asinh(self.top / width) + folds) / cells / wanted
            width = 1 / (density - 1 / hypot(self.distance, about))
        around, widths = ([0, self.distance], [width, about]) if folds else ([0], [width])
        return Grid.stretched(0, self.top, around, widths, cells)
