"""The structural model as the methods see it. Each route imports its own libraries when it runs, as they are heavy."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, cast

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Contract
from creditpde.contracts.claims import Names
from creditpde.job import Job, require
from creditpde.market.environment import Market
from creditpde.market.schedule import Schedule
from creditpde.methods.chain import Chain
from creditpde.methods.dynamics import Dynamics, NameFit
from creditpde.methods.events import RemainingLegs
from creditpde.methods.parameters import Parameter, Variant
from creditpde.methods.simulator import Simulator
from creditpde.methods.solution import Solution
from creditpde.models.structural import Firm, JumpDiffusion, Structural
from creditpde.models.structural.chain import firm_chain
from creditpde.models.structural.fitting import FittedFirm, fit_firm
from creditpde.models.structural.idle_keys import idle_common_jumps
from creditpde.models.structural.laplace import LaplaceFormulas
from creditpde.models.structural.parameters import distance_parameter, firm_parameters, firm_variants
from creditpde.sections import Name

if TYPE_CHECKING:
    from creditpde.methods.generator import Generator
    from creditpde.methods.joint.simulator import JointSimulator, Member
    from creditpde.models.structural.later_legs import LaterLegs

_TIED = (
    "Two names jump equally often for a time, and common jumps are a share of the smaller intensity: "
    "the value has a kink there, so a fall in an input does not mirror the rise that is shown."
)


class StructuralDynamics(Dynamics):
    """The state is each firm's distance to its barrier."""

    joint_default_of_all = True
    reports_trigger_probability = True

    def __init__(self, job: Job, horizon: float, fits: Mapping[str, NameFit] | None = None) -> None:
        super().__init__(job, horizon, fits)
        self.notices += idle_common_jumps(self.model, self.firms)

    @classmethod
    def fit_name(
        cls, name: Name, market: Market, contract: Contract | None, place: str, tolerance: float
    ) -> FittedFirm:
        return fit_firm(require(name, Firm, place), market, contract, place, tolerance)

    @property
    def model(self) -> Structural:
        return require(self.job.model, Structural, "model")

    @property
    def fitted(self) -> dict[str, FittedFirm]:
        return cast(dict[str, FittedFirm], self.fits)

    @cached_property
    def firms(self) -> list[JumpDiffusion]:
        return [fit.firm for fit in self.fitted.values()]

    def generator(self, names: Names, horizon: float, soonest: float | None = None) -> "Generator":
        from creditpde.models.structural.generator import firm_problem, firms_generator, firms_problem

        firms = [self.firms[name] for name in names]
        if len(firms) == 1:
            return firms_generator(firm_problem(firms[0], horizon, soonest=soonest), firms, names)
        return firms_generator(firms_problem(self.model.among(names), firms, horizon, soonest), firms, names)

    def survival_generator(self, names: Names, times: Array) -> "Generator":
        return self.generator(names, float(times.max()), soonest=float(times.min()))

    def simulator(self, stops: Array, coarseness: int) -> Simulator:
        from creditpde.models.structural.paths import DefaultSimulator, FirmSimulator

        # A survival curve needs any clock to be exact at each of its times, and a contract only at the last.
        times = stops if self.job.contract is None else stops.max()
        return FirmSimulator(self, DefaultSimulator(self.model, self.firms, times))

    def remaining_legs(self, schedule: Schedule, times: Array, states: Array, defaulted: Names) -> RemainingLegs | None:
        """A simulation of up to two names is a check on the grid, so it does without one if it can."""
        if not self.firms[0].is_constant or len(self.firms) > 2:
            return None
        if schedule not in self._later_legs:
            from creditpde.models.structural.later_legs import LaterLegs

            self._later_legs[schedule] = LaterLegs(self.firms[0], schedule, self.discount)
        return self._later_legs[schedule](times, states[0])

    @cached_property
    def _later_legs(self) -> "dict[Schedule, LaterLegs]":
        return {}

    @classmethod
    def joint_simulator(cls, members: Sequence["Member"], horizon: float, margin_period: float) -> "JointSimulator":
        from creditpde.models.structural.joint_paths import JointFirms

        return JointFirms(members, horizon, margin_period)

    def formulas(self) -> Iterator[Solution]:
        yield LaplaceFormulas(self.firms, self.discount)

    def has_formula(self, names: Names, discounted: bool) -> bool:
        return len(names) == 1 and self.firms[names[0]].is_constant

    def reference_chain(self, dates: Array, level: int) -> Chain:
        return firm_chain(self.firms[0], dates, level)

    def parameters(self) -> list[Parameter]:
        return firm_parameters(self.job, self.fitted)

    def spread_parameter(self, place: str) -> Parameter:
        return distance_parameter(self.job, place)

    def variants(self) -> list[Variant]:
        return firm_variants(self.job, self.fitted)

    def is_searched(self, place: str) -> bool:
        return self.fitted[place].bootstrapped is not None

    def same_reference(self, other: Dynamics) -> bool:
        return self.fits["reference"] is other.fits["reference"] and self.job.market is other.job.market

    def kink_notices(self, times: Array) -> list[str]:
        quoted = any(fit.section.has_quotes for fit in self.fitted.values())
        if not (quoted and self.model.common_jump_share):
            return []
        pairs = combinations((np.diff(firm.accumulated_jumps(times)) for firm in self.firms), 2)
        tied = any(np.any((first > 0) & np.isclose(first, second, rtol=1e-6, atol=0)) for first, second in pairs)
        return [_TIED] * tied
