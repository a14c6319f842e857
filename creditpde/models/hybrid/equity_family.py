"""`kind = "equity"`: default is a share price of zero, reached by diffusion or by a jump."""

from functools import partial

from creditpde.job import Job
from creditpde.models.hybrid import Equity, EquityName, closed_form
from creditpde.models.hybrid.equity import closed_form_obstacle
from creditpde.models.hybrid.names import bessel_share_of, share_of
from creditpde.models.hybrid.options import closed_form_option, option_obstacle
from creditpde.models.hybrid.routes import pricing_routes, survival_routes
from creditpde.pricing.family import Family


def _obstacle(job: Job) -> str | None:
    return closed_form_obstacle(share_of(job))


FAMILY = Family(
    model=Equity,
    name=EquityName,
    pricers={
        "cds": pricing_routes(partial(closed_form.cds, bessel_share_of), _obstacle),
        "bond": pricing_routes(partial(closed_form.bond, bessel_share_of), _obstacle),
        "equity-option": pricing_routes(closed_form_option, option_obstacle),
    },
    survival=survival_routes(bessel_share_of, _obstacle),
)
