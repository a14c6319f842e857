"""The CreditGrades firm as the methods see it."""

from collections.abc import Iterator
from functools import cached_property

from creditpde.contracts.claims import Names
from creditpde.job import require
from creditpde.methods.dynamics import Dynamics
from creditpde.methods.solution import Solution
from creditpde.methods.transform import DefaultLaw
from creditpde.models.credit_grades.barrier import UncertainBarrier
from creditpde.models.credit_grades.sections import CreditGrades, CreditGradesName


class CreditGradesDynamics(Dynamics):
    """The state is the log distance to the barrier."""

    @cached_property
    def firm(self) -> UncertainBarrier:
        model = require(self.job.model, CreditGrades, "model")
        return UncertainBarrier.of(model, require(self.names[0], CreditGradesName, "reference"))

    def formulas(self) -> Iterator[Solution]:
        yield DefaultLaw(self, self.firm.default_probability)

    def has_formula(self, names: Names, discounted: bool) -> bool:
        return True
