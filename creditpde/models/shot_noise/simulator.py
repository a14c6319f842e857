"""The model's exact paths as the simulation method reads them."""

from functools import partial

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.contracts.claims import Names
from creditpde.errors import InputError
from creditpde.methods.dynamics import Dynamics
from creditpde.methods.simulation.paths import DefaultPaths, SimulatedStates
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
        chain = RegimePaths.draw(system, random, paths, self._dynamics.horizon)
        deflator = partial(chain.deflator, system.short_rate) if system.short_rate.any() else None
        return _ShotNoisePaths(
            self._dynamics, simulate_defaults(system, chain, random, self._horizon, self._enough), deflator
        )


class _ShotNoisePaths(DefaultPaths):
    def __init__(self, dynamics: Dynamics, found: SimulatedDefaults, deflator: Deflator | None) -> None:
        super().__init__(dynamics, found.times, deflator=deflator)
        self._found = found

    def states(self, times: Array, paths: IndexArray, defaulted: Names = ()) -> SimulatedStates:
        """Only one state is kept of a path, so each time must be its first default or the horizon."""
        variables = np.vstack([self._found.intensities[:, paths], self._found.regime[paths]])
        return SimulatedStates(self.dynamics, times, variables, defaulted)

    def around_default(self, party: int, paths: IndexArray) -> tuple[SimulatedStates, SimulatedStates]:
        times = self.default_times[party, paths]
        return self.states(times, paths), self.states(times, paths, (party,))
