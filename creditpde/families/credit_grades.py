"""`kind = "credit-grades"`: a firm whose default barrier is uncertain."""

from functools import partial

from creditpde.families.family import Family
from creditpde.families.hybrid import pricing_routes, survival_routes
from creditpde.models.hybrid import CreditGrades, CreditGradesName
from creditpde.pricing.hybrid import closed_form
from creditpde.pricing.hybrid.names import firm_of

FAMILY = Family(
    model=CreditGrades,
    name=CreditGradesName,
    pricers={
        "cds": pricing_routes(partial(closed_form.cds, firm_of)),
        "bond": pricing_routes(partial(closed_form.bond, firm_of)),
    },
    survival=survival_routes(firm_of),
)
