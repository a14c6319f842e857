"""`kind = "credit-grades"`: a firm whose default barrier is uncertain."""

from functools import partial

from creditpde.models.hybrid import CreditGrades, CreditGradesName, closed_form
from creditpde.models.hybrid.names import firm_of
from creditpde.models.hybrid.routes import pricing_routes, survival_routes
from creditpde.pricing.family import Family

FAMILY = Family(
    model=CreditGrades,
    name=CreditGradesName,
    pricers={
        "cds": pricing_routes(partial(closed_form.cds, firm_of)),
        "bond": pricing_routes(partial(closed_form.bond, firm_of)),
    },
    survival=survival_routes(firm_of),
)
