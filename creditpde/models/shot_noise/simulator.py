"""The model's exact paths as the simulation method reads them."""

from functools import partial

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.contracts.claims import Names
from creditpde.errors import InputError
from creditpde.methods.dynamics import Dynamics
from creditpde.methods.simulation.margin_period import Restarted, due_on_default
from creditpde.methods.simulation.paths import DefaultPaths, Restart, SimulatedStates
from creditpde.methods.simulation.payoffs import Deflator
from creditpde.methods.simulator import Simulator
from creditpde.methods.terms import job_trigger
from creditpde.models.shot_noise.simulation import RegimePaths, SimulatedDefaults, simulate_defaults
from creditpde.models.shot_noise.system import System

# Every switch of a batch is kept, and this many take 160 MB.
_MOST_SWITCHES = 500
# An event costs about as much, for each name, as this many nodes of a grid do in one step.
_WORK_AN_EVENT = 3


class ShotNoiseSimulator(Simulator):
    """Defaults are drawn up to `horizon`, and the regime up to the last payment."""

    exact = True

    def __init__(self, dynamics: Dynamics, system: System, horizon: float) -> None:
        self._dynamics, self._system, self._horizon, job = dynamics, system, horizon, dynamics.job
        if (switches := -system.generator.min() * dynamics.horizon) > _MOST_SWITCHES:
            raise InputError(
                f"model.generator: a simulation takes up to {_MOST_SWITCHES} switches a path, not {switches:.3g}"
            )
        self._enough = system.names if job.contract is None or job.parties else job_trigger(job).n
        self.work_a_path = _WORK_AN_EVENT * (1 + horizon * system.event_rate) * system.names

    def draw(self, random: np.random.Generator, paths: int) -> DefaultPaths:
        system = self._system
        chain = RegimePaths.draw(system, random, np.full(paths, system.start), self._dynamics.horizon)
        deflator = partial(chain.deflator, system.short_rate) if system.short_rate.any() else None
        initial = np.tile(system.initial[:, None], paths)
        found = simulate_defaults(system, chain, random, self._horizon, self._enough, initial)
        return _ShotNoisePaths(self._dynamics, found, deflator, partial(self._restarted, random))

    def _restarted(self, random: np.random.Generator, states: SimulatedStates, years: float) -> Restarted:
        """States leave out the contagion of the party's default, so it is added here and taken off again."""
        alone, regimes = self._system.only([0]), states.variables[-1].astype(np.intp)
        chain = RegimePaths.draw(alone, random, regimes, years)
        found = simulate_defaults(alone, chain, random, years, 1, states.variables[:1] + alone.contagion[:, regimes])
        variables = np.vstack([found.intensities - alone.contagion[:, found.regime], found.regime])
        lasted, rates = np.minimum(found.times[0], years), alone.short_rate[found.regime]
        due = due_on_default(states.times + lasted, 1 - alone.recovery[0], self._dynamics.discount, rates)
        return Restarted(states.times + found.times[0], variables, due, chain.deflator(alone.short_rate, lasted))


class _ShotNoisePaths(DefaultPaths):
    def __init__(
        self, dynamics: Dynamics, found: SimulatedDefaults, deflator: Deflator | None, restart: Restart
    ) -> None:
        super().__init__(dynamics, found.times, deflator=deflator, restart=restart)
        self._found = found

    def states(self, times: Array, paths: IndexArray, defaulted: Names = ()) -> SimulatedStates:
        """Only one state is kept of a path, so each time must be its first default or the horizon."""
        variables = np.vstack([self._found.intensities[:, paths], self._found.regime[paths]])
        return SimulatedStates(self.dynamics, times, variables, defaulted)

    def around_default(self, party: int, paths: IndexArray) -> tuple[SimulatedStates, SimulatedStates]:
        times = self.default_times[party, paths]
        return self.states(times, paths), self.states(times, paths, (party,))
