"""A backward problem as data:

    uₜ + Σ (diffusion uₓₓ + drift uₓ) + cross uₓᵧ + Σ intensity (E u(x + jump) − u) − killing u + source = 0

for 0 ≤ t < maturity, with u = terminal at maturity. `diffusion` is σ²/2, and `cross` is ρσ₁σ₂.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.grids import Grid
from creditpde.grids.checks import as_numbers, is_number
from creditpde.pde.boundaries import Boundary, Linear
from creditpde.pde.coefficients import Coefficient, Function, check_coefficient, check_state_function, is_zero
from creditpde.pde.jumps.law import JumpLaw

Advection: TypeAlias = Literal["monotone", "central", "upwind"]


@dataclass(frozen=True)
class Axis:
    """One state variable. `kinks` are where the terminal values have a kink or a step.

    `advection` is how the drift is differenced. "monotone" is central, with just enough added diffusion where the
    drift dominates a cell: it never oscillates, and is first order there. "central" and "upwind" (biased by one
    node, for little or no diffusion) keep the full order, and suit smooth solutions.
    """

    grid: Grid
    _: KW_ONLY
    diffusion: Coefficient = 0.0
    drift: Coefficient = 0.0
    lower: Boundary = field(default_factory=Linear)
    upper: Boundary = field(default_factory=Linear)
    kinks: Sequence[float] = ()
    advection: Advection = "monotone"

    def __post_init__(self) -> None:
        _check_kind(self.grid, Grid, "grid", "a Grid")
        for name in ("diffusion", "drift"):
            check_coefficient(getattr(self, name), name)
        for name in ("lower", "upper"):
            _check_kind(getattr(self, name), get_args(Boundary), name, "Dirichlet, Neumann, Linear or Degenerate")
        if self.advection not in get_args(Advection):
            raise InputError(f"advection = {self.advection!r}: it should be one of {', '.join(get_args(Advection))}")
        if np.ndim(self.kinks) != 1 or not np.isfinite(as_numbers(self.kinks, "kinks")).all():
            raise InputError(f"kinks = {self.kinks!r}: it should be a list of finite numbers")

    @property
    def ends(self) -> tuple[Boundary, Boundary]:
        return self.lower, self.upper


@dataclass(frozen=True)
class Jump:
    """Jumps at rate `intensity`. With a law on both axes they are common: simultaneous, and of independent sizes."""

    intensity: Coefficient
    x: JumpLaw | None = None
    y: JumpLaw | None = None

    def __post_init__(self) -> None:
        check_coefficient(self.intensity, "intensity")
        if self.x is None and self.y is None:
            raise InputError("a Jump needs a law for x, for y or for both")
        for name in ("x", "y"):
            _check_kind(getattr(self, name), (JumpLaw, type(None)), name, "a jump law, such as Exponential")

    @property
    def laws(self) -> tuple[JumpLaw | None, JumpLaw | None]:
        return self.x, self.y


@dataclass(frozen=True)
class Event:
    """Just before `time`, u is `update(u, x)` (or `update(u, x, y)`) of its value just after, plus `cash`.

    `cash` is a number or a function of the state. `damp` asks for damped steps before the event, as a kink or a
    mismatch with a barrier's value needs; an `update` always gets them.
    """

    time: float
    cash: float | Function = 0.0
    update: Function | None = None
    damp: bool = False

    def __post_init__(self) -> None:
        if not is_number(self.time):
            raise InputError(f"time = {self.time!r:.60}: it should be a finite number")
        check_state_function(self.cash, "cash")
        _check_function(self.update, "update")


@dataclass(frozen=True)
class Problem:
    """`terminal` is a number or a function of the state; `smooth_terminal` averages it, for kinks along no axis.

    Steps land on the `breaks`, where coefficients may change abruptly, and on the events. `steps` is their number at
    the coarsest level, and `pace` spaces them (see `TimeGrid`).
    """

    x: Axis
    y: Axis | None = None
    _: KW_ONLY
    maturity: float
    terminal: float | Function = 0.0
    cross: Coefficient = 0.0
    killing: Coefficient = 0.0
    source: Coefficient = 0.0
    jumps: Sequence[Jump] = ()
    events: Sequence[Event] = ()
    breaks: ArrayLike = ()
    smooth_terminal: bool = False
    steps: int = 12
    pace: Callable[[Array], Array] | None = None

    def __post_init__(self) -> None:
        _check_kind(self.x, Axis, "x", "an Axis")
        _check_kind(self.y, (Axis, type(None)), "y", "an Axis")
        if not (is_number(self.maturity) and self.maturity > 0):
            raise InputError(f"maturity = {self.maturity!r}: it should be a positive number")
        if not (isinstance(self.steps, int | np.integer) and self.steps >= 1):
            raise InputError(f"steps = {self.steps!r}: it should be a positive whole number")
        check_state_function(self.terminal, "terminal")
        _check_function(self.pace, "pace")
        if not np.isfinite(as_numbers(self.breaks, "breaks")).all():
            raise InputError("breaks should be finite times")
        for name in ("cross", "killing", "source"):
            check_coefficient(getattr(self, name), name)
        for name, kind in (("jumps", Jump), ("events", Event)):
            items = getattr(self, name)
            if not isinstance(items, Sequence) or not all(isinstance(item, kind) for item in items):
                raise InputError(f"{name} = {items!r:.60}: it should be a list of {kind.__name__}")
        if self.y is None and not (is_zero(self.cross) and all(jump.y is None for jump in self.jumps)):
            raise InputError("cross, and jumps in y, need a y axis")
        for event in self.events:
            if not 0 <= event.time <= self.maturity:
                raise InputError(f"events: time = {event.time!r} should be from 0 to the maturity, {self.maturity}")

    @property
    def axes(self) -> tuple[Axis, ...]:
        return (self.x,) if self.y is None else (self.x, self.y)


@dataclass(frozen=True, eq=False)
class RegimeProblem:
    """One problem for each regime, on the same grids, with Σⱼ generator[i, j] uⱼ added to equation i."""

    regimes: Sequence[Problem]
    generator: ArrayLike

    def __post_init__(self) -> None:
        count = len(self.regimes)
        if not count or not all(isinstance(regime, Problem) for regime in self.regimes):
            raise InputError("regimes should be a list of Problem")
        rates = as_numbers(self.generator, "generator")
        if rates.shape != (count, count) or not np.isfinite(rates).all():
            raise InputError(f"generator has shape {rates.shape}; it should be finite, and {count} by {count}")
        if (rates - np.diag(rates.diagonal())).min() < 0 or np.abs(rates.sum(axis=1)).max() > 1e-10 * rates.max():
            raise InputError("generator should have rows that sum to zero, and no negative entry off the diagonal")
        if any(_layout(regime) != _layout(self.regimes[0]) for regime in self.regimes):
            raise InputError("regimes should share their maturity, their grids, and their kinds of boundary")


AnyProblem: TypeAlias = Problem | RegimeProblem


def regimes_of(problem: AnyProblem) -> Sequence[Problem]:
    _check_kind(problem, (Problem, RegimeProblem), "problem", "a Problem or a RegimeProblem")
    return problem.regimes if isinstance(problem, RegimeProblem) else (problem,)


def breaks_of(problem: AnyProblem) -> Array:
    """The times at which a coefficient or the solution may change abruptly."""
    each = [np.append(regime.breaks, [event.time for event in regime.events]) for regime in regimes_of(problem)]
    return np.concatenate(each, dtype=float)


def _layout(problem: Problem) -> list[object]:
    ends = [(type(end), end.truncates, getattr(end, "position", None)) for axis in problem.axes for end in axis.ends]
    return [problem.maturity, ends, [axis.grid.nodes().tolist() for axis in problem.axes]]


def _check_function(value: object, name: str) -> None:
    if value is not None and not callable(value):
        raise InputError(f"{name} = {value!r:.60}: it should be a function")


def _check_kind(value: object, kinds: type | tuple[type, ...], name: str, wanted: str) -> None:
    if not isinstance(value, kinds):
        raise InputError(f"{name} = {value!r:.60}: it should be {wanted}")
