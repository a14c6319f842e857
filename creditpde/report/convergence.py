"""Convergence studies of one job, one for each scheme."""

from collections.abc import Sequence

from creditpde.job import Job
from creditpde.pde.study import Study
from creditpde.report.layout import blocks, remarks
from creditpde.report.titles import contract_title, model_title


def convergence_title(job: Job, time: float | None) -> list[str]:
    subject = contract_title(job.contract) if job.contract and time is None else f"Survival to {time:g} years"
    return [subject, model_title(job, "pde")]


def convergence_report(job: Job, studies: Sequence[Study], time: float | None) -> str:
    tables = [
        [study.scheme, *(f"  {line}".rstrip() for line in [*study.table().splitlines(), study.verdict])]
        for study in studies
    ]
    notices = [notice for study in studies for notice in study.notices]
    return blocks(convergence_title(job, time), *tables, remarks("Notices", notices))


def convergence_latex(studies: Sequence[Study]) -> str:
    return blocks(*([f"% {study.scheme}. {study.verdict}", study.latex()] for study in studies))


def convergence_data(studies: Sequence[Study]) -> dict[str, object]:
    """The first scheme's study, and every scheme's under `schemes`."""
    return studies[0].to_dict() | {"schemes": {study.scheme: study.to_dict() for study in studies}}
