"""A job's one name as the object that its model's formulas work on."""

from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.models.hybrid import CreditGrades, CreditGradesName, EquityName
from creditpde.models.hybrid.credit_grades import UncertainBarrier
from creditpde.models.hybrid.equity import BesselShare


def firm_of(job: Job) -> UncertainBarrier:
    model, name = require(job.model, CreditGrades, "model"), require(job.references[0], CreditGradesName, "reference")
    return UncertainBarrier.of(model, name)


def share_of(job: Job) -> EquityName:
    if not job.market.has_rates:
        raise InputError("market.rate is missing: it is the share's drift; give a rate (0 for none) or market.discount")
    return require(job.references[0], EquityName, "reference")


def bessel_share_of(job: Job) -> BesselShare:
    return BesselShare(share_of(job), job.market.discount_curve)
