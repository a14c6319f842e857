"""`kind = "credit-grades"`: which methods value which contracts."""

from typing import Any

from creditpde.methods.grid.method import Grid
from creditpde.methods.method import Calculation, Estimates
from creditpde.methods.transform import Transform
from creditpde.models.credit_grades import CreditGrades, CreditGradesName
from creditpde.models.credit_grades.dynamics import CreditGradesDynamics
from creditpde.valuation.family import Family
from creditpde.valuation.routes import Route


class _VarianceGrid(Grid):
    """Its time is the variance of the log distance."""

    def estimate(self, dynamics: Any, calculation: Calculation) -> Estimates:
        from creditpde.models.credit_grades.grid import estimate

        return estimate(dynamics, calculation)


FAMILY = Family(
    model=CreditGrades,
    name=CreditGradesName,
    dynamics=CreditGradesDynamics,
    routes=dict.fromkeys(("survival", "cds", "bond"), (Route.by(Transform()), Route.by(_VarianceGrid()))),
    several_names=False,
)
