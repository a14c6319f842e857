"""The shot-noise model as the methods see it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts.claims import Names
from creditpde.job import Job, require
from creditpde.market.schedule import Schedule
from creditpde.methods.dynamics import Dynamics, NameFit
from creditpde.methods.events import RemainingLegs
from creditpde.methods.parameters import Parameter, Variant, key_parameter, shifted, variants_of
from creditpde.methods.simulator import Simulator
from creditpde.methods.solution import Solution
from creditpde.models.shot_noise import ShotNoise, ShotNoiseName
from creditpde.models.shot_noise.defaults import Converged, node_sets, survival_from_zero
from creditpde.models.shot_noise.formulas import ShotNoiseFormulas
from creditpde.models.shot_noise.later_legs import LaterLegs
from creditpde.models.shot_noise.simulator import ShotNoiseSimulator
from creditpde.models.shot_noise.system import System

if TYPE_CHECKING:
    from creditpde.methods.generator import Aftermath, Generator

# The share of the tolerance that a survivor's formulas may use. The method that reads them has the rest.
_FORMULAS_SHARE = 0.1
# These make defaults depend on each other, which spreads say least about.
_DEPENDENCE_KEYS = ("common_shock_intensity", "contagion")


class ShotNoiseDynamics(Dynamics):
    """The state is each name's intensity, then the regime."""

    def __init__(self, job: Job, horizon: float, fits: Mapping[str, NameFit] | None = None) -> None:
        super().__init__(job, horizon, fits)
        self.system = System.of(job)
        self._tolerance = _FORMULAS_SHARE * job.solver.tolerance
        self._formulas: dict[int, ShotNoiseFormulas] = {}
        self._later_legs: dict[tuple[Schedule, int], LaterLegs] = {}
        self._survival: dict[int, Converged[Callable[[Array], Array]]] = {}

    # A name that no other default can reach any more

    def later_legs(self, schedule: Schedule, name: int = 0) -> LaterLegs:
        if (schedule, name) not in self._later_legs:
            alone = self.system.only([name])
            self._later_legs[schedule, name] = LaterLegs(alone, schedule, self.discount, self._tolerance)
        return self._later_legs[schedule, name]

    def survival_from_zero(self, name: int) -> Converged[Callable[[Array], Array]]:
        if name not in self._survival:
            alone = self.system.undiscounted().only([name])
            self._survival[name] = survival_from_zero(alone, self.horizon, self._tolerance)
        return self._survival[name]

    def _is_alone(self, defaulted: Names) -> bool:
        """Whether the reference is alive and beyond any further contagion. Until then its legs have no formula here."""
        return 0 not in defaulted and not self.system.is_exposed((0, *defaulted))

    # The grid

    def generator(self, names: Names, horizon: float) -> "Generator":
        generator = _generator(self.system, names, horizon)
        others = [name for name in generator.variables if name not in names]
        return replace(
            generator,
            remaining_legs=self._legs_on_nodes,
            contagion_variables=others,
            after_default=partial(self._after_default, horizon),
        )

    def _after_default(self, horizon: float, party: int, nodes: Sequence[Array]) -> "Aftermath":
        """The reference is then a single name, whose intensity has risen by its contagion."""
        from creditpde.methods.generator import Aftermath

        def legs(schedule: Schedule, times: Array, nodes: Sequence[Array], defaulted: Names) -> RemainingLegs | None:
            return None if defaulted else self.later_legs(schedule).on_nodes(times, nodes[0], contagion=False)

        alone, contagion = _generator(self.system.only([0]), (0,), horizon), self.system.contagion[0]
        wider = nodes[0] * (1 + contagion.max() / nodes[0][-1])
        return Aftermath(
            replace(alone, remaining_legs=legs), [wider], lambda regimes, states: [states[0] + contagion[regimes]]
        )

    def survival_generator(self, names: Names, times: Array) -> "Generator":
        return _generator(self.system.undiscounted(), names, float(times.max()))

    def _legs_on_nodes(
        self, schedule: Schedule, times: Array, nodes: Sequence[Array], defaulted: Names
    ) -> RemainingLegs | None:
        if not self._is_alone(defaulted):
            return None
        legs = self.later_legs(schedule).on_nodes(times, nodes[0], contagion=bool(defaulted))
        if len(nodes) == 1:
            return legs
        # They do not depend on the other name's axis.
        return replace(legs, protection=legs.protection[..., None], annuity=legs.annuity[..., None])

    # Simulation

    def simulator(self, stops: Array, coarseness: int) -> Simulator:
        return ShotNoiseSimulator(self, self.system, float(stops.max()))

    def remaining_legs(self, schedule: Schedule, times: Array, states: Array, defaulted: Names) -> RemainingLegs | None:
        if not self._is_alone(defaulted):
            return None
        regimes = states[-1].astype(np.intp)
        intensities = states[0] + len(defaulted) * self.system.contagion[0, regimes]
        return self.later_legs(schedule).on_paths(times, intensities, regimes)

    @property
    def reference_fits_grid(self) -> bool:
        return self.has_formula((0,), discounted=True)

    # The closed form

    def formulas(self) -> Iterator[Solution]:
        for nodes in node_sets(self.system, self.horizon):
            yield self._formulas.setdefault(nodes.size, ShotNoiseFormulas(self.system, nodes, self.discount))

    def has_formula(self, names: Names, discounted: bool) -> bool:
        return self.system.names <= 2 or not self.system.is_exposed(names)

    # Random interest rates

    @property
    def has_random_rates(self) -> bool:
        return require(self.job.model, ShotNoise, "model").short_rate is not None

    def log_bond(self, times: Array) -> Array:
        return np.asarray(np.log(self.system.bonds(times)[:, self.system.start]))

    # Hedges and explanations

    def parameters(self) -> list[Parameter]:
        """The rate of common shocks; and how each name's intensity decays, jumps, and answers another's default."""
        job = self.unfitted_job
        keys: list[tuple[str | None, str]] = [(None, "common_shock_intensity")]
        keys += [(place, key) for place in job.names for key in ("decay", "shock_mean")]
        # The swap is over once the reference has defaulted, so only the contagion that reaches the reference counts.
        keys += [("reference", "contagion")] * bool(job.parties)
        given, fitted = ({None: each.model, **each.names} for each in (job, self.job))

        def is_input(place: str | None, key: str) -> bool:
            """A key that the fit has set is not."""
            value = getattr(given[place], key)
            return bool(value == getattr(fitted[place], key) and np.any(value))

        return [key_parameter(job, place, key) for place, key in keys if is_input(place, key)]

    def spread_parameter(self, place: str) -> Parameter:
        """The name's whole intensity: today's, and every shock."""
        return Parameter("initial and shock_mean", place, partial(_moved_level, self.unfitted_job, place))

    def variants(self) -> list[Variant]:
        return variants_of(self.unfitted_job, [each for each in self.parameters() if each.key in _DEPENDENCE_KEYS])


def _generator(system: System, names: Names, horizon: float) -> "Generator":
    """With every name, if another's default can reach these."""
    from creditpde.models.shot_noise.generator import intensity_generator

    return intensity_generator(system, tuple(range(system.names)) if system.is_exposed(names) else names, horizon)


def _moved_level(job: Job, place: str, amount: float) -> Job:
    name = require(job.names[place], ShotNoiseName, place)
    return job.with_keys(place, {key: shifted(getattr(name, key), amount, True) for key in ("initial", "shock_mean")})
