"""The figure of `creditpde converge`."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from creditpde.display.style import new_figure
from creditpde.job import Job
from creditpde.pde.figures import draw_studies
from creditpde.pde.study import Study
from creditpde.report.convergence import convergence_title


def convergence_figure(job: Job, studies: Sequence[Study], time: float | None) -> Figure:
    figure, (by_level, by_time) = new_figure(2, title="\n".join(convergence_title(job, time)))
    draw_studies(by_level, by_time, studies)
    return figure
