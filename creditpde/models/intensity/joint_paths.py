"""The names of a netting set in the intensity model.

A party's default changes nobody's path. So the factors are drawn freely, and each path is weighted by the density of
that default, λ(τ) exp(−∫λ).
"""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple, Self, cast
from weakref import WeakKeyDictionary

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.job import require
from creditpde.methods.joint.drivers import DEALER, INDEPENDENT, TICKS, Dependence, Drivers, at_ticks, tick_of
from creditpde.methods.joint.randomness import Stream
from creditpde.methods.joint.simulator import JointPaths, JointSimulator, Member, NamePaths, TimeSampler
from creditpde.models.intensity import Intensity
from creditpde.models.intensity.factor_paths import FactorPath, follow_factor
from creditpde.models.intensity.system import System, used_states


def _system(member: Member) -> System:
    return cast(System, member.dynamics.system)


def _factors(member: Member) -> list[int]:
    return used_states(_system(member), (0,), discounted=False)


class JointFactors(JointSimulator):
    """Where the model lists its factors, the dealer's first one takes the dealer's part in the dependence."""

    def __init__(self, members: Sequence[Member], horizon: float, margin_period: float) -> None:
        self.years, self.margin_period, self.dealer = np.linspace(0, horizon, TICKS + 1), margin_period, members[0]
        self.shares_factors = bool(require(self.dealer.dynamics.job.model, Intensity, "model").factors)
        self._leading = next((factor for member in members for factor in _factors(member)), None)
        self._shifts: WeakKeyDictionary[Member, Array] = WeakKeyDictionary()
        if len(_factors(self.dealer)) > 1 and len({member.pair for member in members}) > 1:
            raise InputError(
                f"book.pairs: {self.dealer.name!r:.80} loads on two factors, so the correlation and the common jumps "
                "between them must be the same for all of its pairs"
            )
        for member in members:
            if member.pair.correlation < 0 and len(set(_factors(member)) - {self._leading}) > 1:
                raise InputError(
                    f"model.correlation = {member.pair.correlation}: {member.name!r:.80} loads on two factors that the "
                    "dealer does not, and a netting set holds a negative correlation only with the dealer"
                )

    def shifts(self, member: Member) -> Array:
        """The integral to each tick of the part of its intensity that is not random."""
        if member not in self._shifts:
            self._shifts[member] = _system(member).shifts(self.years).integrals[0]
        return self._shifts[member]

    def source(self, member: Member, state: int) -> tuple[str, Dependence]:
        """The label of the state's random numbers, and how it is tied to the dealer."""
        if state == len(_system(member).model.factors):
            return "short rate", INDEPENDENT
        if not self.shares_factors:
            return f"of {member.name}", member.dependence
        return f"factor {state}", DEALER if state == self._leading else member.pair

    def draw(self, stream: Stream, times: TimeSampler, count: int, steps: int, defaulter: Member | None) -> JointPaths:
        years, weights, _ = times.draw(stream.of("times"), count)
        drivers = Drivers(stream, self.years, years, self.margin_period, np.linspace(0, 1, steps + 1))
        return _FactorPaths(self, drivers, years, weights, defaulter)


class _Hazards(NamedTuple):
    """A name's intensity at the party's default, and its integral until then and over the margin period."""

    rate: Array
    earlier: Array
    later: Array


class _FactorPaths(JointPaths):
    def __init__(
        self, simulator: JointFactors, drivers: Drivers, times: Array, weights: Array, defaulter: Member | None
    ) -> None:
        self._simulator, self._drivers, self._time_weights = simulator, drivers, weights
        self.stream, self.times, self.draws = drivers.stream, times, times.size
        self._shared: dict[tuple[str, Dependence], FactorPath] = {}
        self._weigh(defaulter)

    def with_defaulter(self, defaulter: Member) -> Self:
        paths = copy(self)
        paths._weigh(defaulter)
        return paths

    def coarsened(self) -> Self:
        return type(self)(self._simulator, self._drivers.coarsened(), self.times, self._time_weights, self._defaulter)

    def follow(self, member: Member) -> NamePaths:
        system, count = _system(member), self.times.size
        # A name with a constant intensity still has an axis on its grid.
        axes = {state: self._path(member, state) for state in used_states(system, (0,), discounted=True) or [0]}
        hazards = self._hazards(member, axes)
        levels = self.stream.of("level", member.name).generator().standard_exponential(count)
        waits = self._simulator.margin_period * levels / np.maximum(hazards.later, 1e-300)
        now = np.array([path.at_default for path in axes.values()])
        return NamePaths(
            survival=np.exp(-hazards.earlier.clip(0)),
            before=now,
            after=now,
            at_closeout=np.array([path.at_closeout for path in axes.values()]),
            default_times=np.where(levels < hazards.later, self.times + waits, np.inf),
            losses=np.full(count, 1 - system.recoveries[0]),
        )

    def _weigh(self, defaulter: Member | None) -> None:
        self._defaulter, self.weights, dealer = defaulter, self._time_weights, self._simulator.dealer
        if (model := _system(dealer).model).short_rate is not None:
            rate = self._path(dealer, len(model.factors))
            self.weights = self.weights * np.exp(-rate.until_default)
            self.later_discount = np.exp(rate.until_default - rate.until_closeout)
        self.loss_weights = self.weights
        if defaulter is not None:
            hazards = self._hazards(defaulter, {state: self._path(defaulter, state) for state in _factors(defaulter)})
            self.weights = self.weights * hazards.rate.clip(0) * np.exp(-hazards.earlier)
            self.loss_weights = self.weights * (1 - _system(defaulter).recoveries[0])

    def _hazards(self, member: Member, paths: dict[int, FactorPath]) -> _Hazards:
        shifts, times, years = self._simulator.shifts(member), self._drivers.times, self._simulator.years
        defaults = times[self._drivers.at_default]
        rate, earlier = (np.diff(shifts) / np.diff(years))[tick_of(defaults)], at_ticks(shifts, defaults)
        whole = at_ticks(shifts, times[-1])
        for state, path in paths.items():
            loading = _system(member).loadings[0, state]
            rate, earlier = rate + loading * path.at_default, earlier + loading * path.until_default
            whole = whole + loading * path.until_closeout
        return _Hazards(rate, earlier, whole - earlier)

    def _path(self, member: Member, state: int) -> FactorPath:
        label, dependence = source = self._simulator.source(member, state)
        if source in self._shared:
            return self._shared[source]
        factor = _system(member).model.states[state]
        path = follow_factor(self._drivers, label, factor, dependence, float(self._simulator.years[-1]))
        if self._simulator.shares_factors:
            self._shared[source] = path
        return path
