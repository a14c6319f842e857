"""An exact fit of the intensity model to each name's quotes, with an intensity that is never negative.

The intensity is loadings·X plus a shift, the market's hazard less the factors' own forward hazard, so survival is the
ISDA curve's on every date. The factors must leave room for that shift to be positive.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from creditpde.arrays import Array
from creditpde.calibration.hazard import survival_curve
from creditpde.contracts import Contract
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.curves import SurvivalCurve
from creditpde.market.environment import Market
from creditpde.market.terms import LONGEST_YEARS
from creditpde.methods.dynamics import NameFit
from creditpde.models.intensity import Factor, Intensity, IntensityName
from creditpde.models.intensity.factor import LARGEST
from creditpde.models.intensity.sections import MOST_FACTORS
from creditpde.models.intensity.system import System
from creditpde.models.intensity.transform import Transform, no_closed_form_reason

# What quotes cannot tell. The volatility and the jumps' mean are relative to the name's average hazard.
MEAN_REVERSION = 0.5
RELATIVE_VOLATILITY = 0.8
JUMP_INTENSITY = 0.1
RELATIVE_JUMP_MEAN = 2.0

_ROOM_FOR_JUMPS = 0.5
# The shift is checked at sampled times, and this margin covers those between them.
_MARGIN = 0.998
_SAMPLES_A_SPAN = 48
_MOST_MEAN_LEVELS = 12
CHECKED_YEARS = 30.0
_SCALES = np.append(0.97 ** np.arange(1, 100), 0.05 * 0.7 ** np.arange(1, 30))


@dataclass(frozen=True, kw_only=True)
class FittedName(NameFit):
    """`curve` is the quoted one, or else that of the name's constant intensity."""

    curve: SurvivalCurve

    @cached_property
    def factor(self) -> Factor:
        """The name's own, for a model that gives none."""
        return own_factor(self.curve)


@dataclass(frozen=True)
class FittedSystem:
    system: System
    assumptions: tuple[str, ...]
    notices: tuple[str, ...]


def outline(job: Job) -> System:
    """The job's names, checked against its model, before any fit. A factor that is still to be fitted is a stand-in."""
    model, names = require(job.model, Intensity, "model"), names_of(job)
    for place, name in names.items():
        _check_name(name, model, place)
    _check_rates(job, model)
    loadings = np.array([name.loadings for name in names.values()]) if model.factors else np.eye(len(names))
    if not model.factors:
        model = _with_factors(model, [Factor(initial=0.0, volatility=1.0)] * len(names))
    loadings = np.pad(loadings, ((0, 0), (0, len(model.states) - len(model.factors))))
    for row, (place, name) in zip(loadings, names.items(), strict=True):
        if name.has_quotes and (reason := no_closed_form_reason(model, row[None])):
            raise InputError(
                f"{place}.loadings = {list(name.loadings)}: a fit to quotes needs the name's survival "
                f"in closed form, and {reason}"
            )
    recoveries = np.array([name.recovery for name in names.values()])
    curves = tuple(SurvivalCurve.flat(name.intensity) for name in names.values())
    return System(model, job.market, loadings, recoveries, curves, (False,) * len(names), horizon=0.0)


def fit_name(name: IntensityName, market: Market, contract: Contract | None, place: str) -> FittedName:
    flat = SurvivalCurve.flat(name.intensity)
    return FittedName(curve=survival_curve(name, market, contract, place) if name.has_quotes else flat)


def fit_system(job: Job, horizon: float, fits: Mapping[str, FittedName]) -> FittedSystem:
    """The model that the job describes, ready to be used up to `horizon`."""
    system, names, curves = outline(job), names_of(job), tuple(fit.curve for fit in fits.values())
    system = replace(system, curves=curves, fitted=tuple(name.has_quotes for name in names.values()), horizon=horizon)
    assumptions, notices = [], []
    if require(job.model, Intensity, "model").factors:
        scales = [_largest_scale(system, row) if fitted else 1.0 for row, fitted in enumerate(system.fitted)]
        system = replace(system, loadings=system.loadings * np.array(scales)[:, None])
        notices += [
            f"{place}.loadings were scaled by {scale:.3g}: as given, they default faster than the quotes allow, "
            "and an exact fit would need a negative intensity"
            for place, scale in zip(names, scales, strict=True)
            if scale < 1
        ]
    else:
        system = replace(system, model=_with_factors(system.model, [fit.factor for fit in fits.values()]))
        assumptions += [_describe(place, factor) for place, factor in zip(names, system.model.factors, strict=True)]
    if system.model.common_jump_share and not system.model.common_jump_intensities.any():
        notices.append("model.common_jump_share has no effect, as fewer than two of the factors jump")
    return FittedSystem(system, tuple(assumptions), tuple(notices))


def own_factor(curve: SurvivalCurve) -> Factor:
    """A factor that carries as much of the hazard as it can.

    Its forward hazard is linear in the jump intensity, the initial value and each level of the mean. Each in turn is
    made as large as the room under the market's hazard allows.
    """
    level = float(np.clip(curve.integrated_rate(curve.times[-1]) / curve.times[-1], 1e-8, LARGEST / RELATIVE_JUMP_MEAN))
    shape = Factor(
        initial=0.0,
        mean_reversion=MEAN_REVERSION,
        long_run_mean=0.0,
        volatility=RELATIVE_VOLATILITY * level**0.5,
        jump_intensity=1.0,
        jump_mean=RELATIVE_JUMP_MEAN * level,
    )
    breaks = curve.breaks[:: curve.breaks.size // _MOST_MEAN_LEVELS + 1]
    times = _check_times(curve.breaks, LONGEST_YEARS + 1)
    transform, room = Transform(Intensity(factors=[shape]), np.ones((1, 1)), times[-1]), _MARGIN * curve.rate(times)

    def take(response: Array, most: float, share: float = 1.0) -> float:
        felt = response > 1e-7 * response.max()
        size = float(np.clip(share * (room[felt] / response[felt]).min(), 0, most))
        room[:] -= size * response
        return size

    unit = transform.coefficients(0.0, times)
    jump_intensity, initial = take(unit.c[0, 0], JUMP_INTENSITY, _ROOM_FOR_JUMPS), take(unit.d[0, 0], LARGEST)
    pulls = [transform.coefficients(0.0, np.maximum(times - start, 0)).b[0, 0] for start in (0.0, *breaks)]
    means = [take(MEAN_REVERSION * (pull - after), LARGEST) for pull, after in zip(pulls, [*pulls[1:], 0], strict=True)]
    return shape.replace(initial=initial, long_run_mean=means, mean_breaks=breaks, jump_intensity=jump_intensity)


def _largest_scale(system: System, row: int) -> float:
    """One if the loadings leave a shift that is never negative, or else the largest multiple of them that does."""
    times = _check_times(system.breaks, max(CHECKED_YEARS, system.horizon))
    hazards = system.curves[row].rate(times)
    for scales, room in ((np.ones(1), hazards + 1e-12), (_SCALES, _MARGIN * hazards)):
        transform = Transform(system.model, scales[:, None] * system.loadings[row], times[-1])
        fits = (transform.forwards(times)[1] <= room).all(axis=1)
        if fits.any():
            return float(scales[fits.argmax()])
    return 0.0


def _check_times(breaks: Array, horizon: float) -> Array:
    """Both sides of every break, and times between them that crowd towards each start."""
    marks = np.concatenate([[0.0], breaks, [max(horizon, breaks.max(initial=0) + 1)]])
    shares = np.linspace(0, 1, _SAMPLES_A_SPAN + 1) ** 2
    return np.asarray((marks[:-1, None] + np.diff(marks)[:, None] * np.clip(shares, 1e-9, 1 - 1e-9)).ravel())


def names_of(job: Job) -> dict[str, IntensityName]:
    return {place: require(name, IntensityName, place) for place, name in job.names.items()}


def _with_factors(model: Intensity, factors: list[Factor]) -> Intensity:
    if len(factors) > MOST_FACTORS:
        raise InputError(f"model.factors is missing: at most {MOST_FACTORS} names can each be given a factor")
    dependence = {} if len(factors) > 1 else {"correlation": 0.0, "common_jump_share": 0.0}
    return Intensity.from_section(dict(model) | {"factors": factors} | dependence, "model")


def _check_name(name: IntensityName, model: Intensity, place: str) -> None:
    if not model.factors and not name.has_quotes:
        raise InputError(f"{place} has no quotes, so it needs loadings on model.factors, which is missing")
    if len(name.loadings) != len(model.factors):
        raise InputError(
            f"{place}.loadings = {list(name.loadings)}: it should have one number for each of the "
            f"{len(model.factors)} of model.factors"
        )
    if name.has_quotes and name.intensity:
        raise InputError(f"{place}.intensity = {name.intensity}: the quotes fix it, so give one or the other")


def _check_rates(job: Job, model: Intensity) -> None:
    if model.short_rate and not model.short_rate.is_affine and job.market.has_rates:
        raise InputError(
            "market.rate: a short_rate with general functions cannot be shifted to a curve, "
            "so give neither a rate nor a discount curve"
        )


def _describe(place: str, factor: Factor) -> str:
    return (
        f"{place} has its own factor: mean_reversion {factor.mean_reversion:g}, volatility {factor.volatility:.3g}, "
        f"jump_intensity {factor.jump_intensity:.3g}, jump_mean {factor.jump_mean[0]:.3g}"
    )
