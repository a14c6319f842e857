"""`kind = "isda"`: everything is in closed form."""

from creditpde.methods.method import grid_or_simulation_keys
from creditpde.methods.transform import Transform
from creditpde.models.isda import Isda
from creditpde.models.isda.calibration import calibrate
from creditpde.models.isda.dynamics import IsdaDynamics
from creditpde.models.isda.screen import value_cds
from creditpde.quoted import QuotedName
from creditpde.valuation.family import Family
from creditpde.valuation.routes import Route

FAMILY = Family(
    model=Isda,
    name=QuotedName,
    dynamics=IsdaDynamics,
    routes={
        "survival": [Route.by(Transform())],
        "cds": [Route.own("closed-form", value_cds, grid_or_simulation_keys, ["upfront"])],
        "bond": [Route.by(Transform())],
    },
    several_names=False,
    calibrate=calibrate,
)
