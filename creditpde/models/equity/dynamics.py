"""The equity model as the methods see it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from creditpde.contracts.claims import Names
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.methods.dynamics import Dynamics
from creditpde.methods.solution import Solution
from creditpde.methods.transform import DefaultLaw
from creditpde.models.equity.bessel import BesselShare, no_closed_form_reason
from creditpde.models.equity.sections import EquityName

if TYPE_CHECKING:
    from creditpde.methods.generator import Generator


def share_of(job: Job) -> EquityName:
    if not job.market.has_rates:
        raise InputError("market.rate is missing: it is the share's drift; give a rate (0 for none) or market.discount")
    return require(job.references[0], EquityName, "reference")


class EquityDynamics(Dynamics):
    """The state is the share price."""

    def generator(self, names: Names, horizon: float) -> "Generator":
        from creditpde.models.equity.generator import share_generator

        return share_generator(share_of(self.job), self.discount, horizon)

    def formulas(self) -> Iterator[Solution]:
        yield DefaultLaw(self, BesselShare(share_of(self.job), self.discount).default_probability)

    def has_formula(self, names: Names, discounted: bool) -> bool:
        return no_closed_form_reason(share_of(self.job)) is None
