"""Routes that fit a job to its quotes before they answer."""

from collections.abc import Callable
from dataclasses import replace
from typing import Concatenate, ParamSpec, TypeVar

from creditpde.job import Job
from creditpde.results import Calibration, Result

Rest = ParamSpec("Rest")
Answer = TypeVar("Answer", bound=Result)


def after_fit(
    fit: Callable[[Job], Calibration | None], run: Callable[Concatenate[Job, Rest], Answer]
) -> Callable[Concatenate[Job, Rest], Answer]:
    """`fit` gives None for a job without quotes. A fit that may not be exact is reported with its error."""

    def fit_and_run(job: Job, /, *rest: Rest.args, **named: Rest.kwargs) -> Answer:
        if (found := fit(job)) is None:
            return run(job, *rest, **named)
        answer = run(found.job, *rest, **named)
        fitted = f"the model was first fitted to the quotes, with an average error of {found.average_error:.2%}"
        assumptions = (*found.assumptions, *answer.assumptions)
        return replace(answer, assumptions=assumptions, notices=(fitted, *found.notices, *answer.notices))

    return fit_and_run
