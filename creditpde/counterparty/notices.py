"""Terms that are valid, but are seldom what was meant."""

from creditpde.contracts import Cds
from creditpde.counterparty.agreement import Agreement
from creditpde.job import Job

_NO_MARGIN_PERIOD = (
    "there is collateral but no margin period, so a default is closed out at once and the loss is understated; desks "
    "usually take ten business days, which is margin_period_days = 14"
)
_ONLY_WE_DEFAULT = (
    'with side = "{0}" the {0} is us, so only our own default is valued: it gives a DVA, and no CVA. If [{0}] was '
    "meant as the other side, call it [counterparty]"
)


def margin_period_notices(cds: Cds) -> tuple[str, ...]:
    """For a trade, or a netting set's terms, with a risky party."""
    secured = Agreement.of(cds, 1.0).has_collateral or cds.initial_margin > 0
    return (_NO_MARGIN_PERIOD,) if secured and not cds.margin_period_days else ()


def party_notices(job: Job) -> tuple[str, ...]:
    """All that there is to say about a job's risky parties and their agreement."""
    if not (isinstance(cds := job.contract, Cds) and job.parties):
        return ()
    only_us = (_ONLY_WE_DEFAULT.format(cds.side),) if list(job.parties) == [cds.side] else ()
    return only_us + margin_period_notices(cds)
