"""The self-exciting model as the methods see it."""

from collections.abc import Iterator, Mapping

from creditpde.arrays import Array
from creditpde.contracts import Index
from creditpde.job import Job, require
from creditpde.methods.dynamics import Dynamics, NameFit
from creditpde.methods.simulator import Simulator
from creditpde.methods.solution import Solution
from creditpde.methods.terms import job_schedule
from creditpde.models.self_exciting.closed_form import EventFormulas, check_index
from creditpde.models.self_exciting.parameters import SelfExciting
from creditpde.models.self_exciting.paths import EventSimulator


class SelfExcitingDynamics(Dynamics):
    """The state is the portfolio's intensity. There are no names: a contract on one ends at the first event."""

    def __init__(self, job: Job, horizon: float, fits: Mapping[str, NameFit] | None = None) -> None:
        super().__init__(job, horizon, fits)
        self.model = require(job.model, SelfExciting, "model")
        if isinstance(job.contract, Index):
            check_index(self.model, job.contract.names, job_schedule(job).end)
            self.assumptions.append("the count of defaults is not capped at the number of names")

    def formulas(self) -> Iterator[Solution]:
        yield EventFormulas(self.model, self.discount)

    def simulator(self, stops: Array, coarseness: int) -> Simulator:
        return EventSimulator(self, self.model, float(stops.max()))

    def time_changed_simulator(self, stops: Array, coarseness: int) -> Simulator:
        return EventSimulator(self, self.model, float(stops.max()), coarseness)
