"""Exact paths of the model, event by event: between events the intensities only decay."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.models.shot_noise.system import System
from creditpde.models.shot_noise.transform import loading


@dataclass(frozen=True)
class RegimePaths:
    """A column for each path: `regimes[k]` holds from `times[k]`. The last row of times is past the horizon."""

    times: Array
    regimes: IndexArray

    @classmethod
    def draw(cls, system: System, generator: np.random.Generator, starts: IndexArray, horizon: float) -> Self:
        """From each path's regime in `starts`."""
        leaving = -system.generator.diagonal()
        cumulative_rates = np.cumsum(system.generator + np.diag(leaving), axis=1)
        times, regimes = [np.zeros(starts.size)], [starts]
        while times[-1].min() <= horizon:
            times.append(times[-1] + _waits(generator, leaving[regimes[-1]]))
            regimes.append(_pick(generator, cumulative_rates[regimes[-1]]))
        return cls(np.array(times), np.array(regimes))

    def deflator(self, short_rate: Array, times: Array) -> Array:
        """exp(−∫r) up to `times`, whose last axis runs over the paths."""
        integral = np.zeros(np.shape(times))
        for start, end, regime in zip(self.times, self.times[1:], self.regimes, strict=False):
            integral += short_rate[regime] * (np.minimum(times, end) - np.minimum(times, start))
        return np.exp(-integral)


@dataclass(frozen=True)
class SimulatedDefaults:
    """`times` has a row for each name, infinite for no default.

    The rest is the state just before the first default or, if there is none, at the horizon.
    """

    times: Array
    regime: IndexArray
    intensities: Array


def simulate_defaults(
    system: System, chain: RegimePaths, generator: np.random.Generator, horizon: float, enough: int, initial: Array
) -> SimulatedDefaults:
    """Each name defaults when its hazard passes a unit exponential level. A path stops after `enough` defaults.

    The `initial` intensities have a row for each name and a column for each path.
    """
    paths, decay = chain.times.shape[1], system.decay[:, None]
    found = SimulatedDefaults(
        np.full((system.names, paths), np.inf), np.zeros(paths, np.intp), np.zeros((system.names, paths))
    )
    cumulative_rates = np.cumsum(np.vstack([system.shock_intensity, system.common_shock_intensity]), axis=0).T
    live, now, spell, count = np.arange(paths), np.zeros(paths), np.zeros(paths, np.intp), np.zeros(paths, np.intp)
    intensities, levels = initial, generator.standard_exponential(found.times.shape)
    while live.size:
        # Each live path moves on to its next shock, switch or default, or to the horizon.
        regime, switch = chain.regimes[spell, live], chain.times[spell + 1, live]
        shock = now + _waits(generator, cumulative_rates[regime, -1])
        then = np.minimum(np.minimum(shock, switch), horizon)
        spent = intensities * loading(decay, then - now)
        hit = np.flatnonzero((spent > levels).any(axis=0))
        waits = _hazard_waits(decay, intensities[:, hit], levels[:, hit], spent[:, hit])
        name, then[hit] = waits.argmin(axis=0), now[hit] + waits.min(axis=0)
        spent[:, hit] = intensities[:, hit] * loading(decay, then[hit] - now[hit])
        intensities, levels, now = intensities * np.exp(-decay * (then - now)), np.maximum(levels - spent, 0), then

        found.times[name, live[hit]], levels[name, hit] = now[hit], np.inf
        seen = np.append(hit, np.flatnonzero(now >= horizon))
        seen = seen[count[seen] == 0]
        found.regime[live[seen]], found.intensities[:, live[seen]] = regime[seen], intensities[:, seen]
        intensities[:, hit] += system.contagion[:, regime[hit]]
        count[hit] += 1

        shocked = np.flatnonzero(now == shock)
        intensities[:, shocked] += _shocks(system, generator, cumulative_rates, regime[shocked])
        spell += now == switch
        if not (going := (now < horizon) & (count < enough)).all():
            live, now, spell, count = live[going], now[going], spell[going], count[going]
            intensities, levels = intensities[:, going], levels[:, going]
    return found


def _hazard_waits(decay: Array, intensities: Array, levels: Array, spent: Array) -> Array:
    """When a decaying intensity adds up to its level, for those whose `spent` hazard passes it."""
    steady = np.divide(levels, intensities, out=np.zeros_like(levels), where=spent > levels)
    used = np.clip(decay * steady, 1e-300, 1 - 1e-16)
    return np.where(spent > levels, -np.log1p(-used) / used * steady, np.inf)


def _shocks(system: System, generator: np.random.Generator, cumulative_rates: Array, regime: IndexArray) -> Array:
    source = _pick(generator, cumulative_rates[regime])
    struck = (source == np.arange(system.names)[:, None]) | (source == system.names)
    return np.asarray(struck * system.shock_mean[:, regime] * generator.standard_exponential(struck.shape))


def _waits(generator: np.random.Generator, rates: Array) -> Array:
    levels = generator.standard_exponential(rates.size)
    return np.asarray(np.divide(levels, rates, out=np.full(rates.size, np.inf), where=rates > 1e-200))


def _pick(generator: np.random.Generator, cumulative: Array) -> IndexArray:
    """One column of each row of cumulative weights."""
    return np.asarray((cumulative > (generator.random(len(cumulative)) * cumulative[:, -1])[:, None]).argmax(axis=1))
