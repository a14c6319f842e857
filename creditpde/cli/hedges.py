"""`creditpde hedges`."""

from typing import Annotated

import typer

from creditpde.cli.answer import answer
from creditpde.cli.options import AsJson, JobFile, PlotFile
from creditpde.cli.progress import progress_bar

SpreadsOnly = Annotated[bool, typer.Option("--spreads-only", help="Leave out all but the spread sensitivities.")]


def hedges(
    job_file: JobFile, spreads_only: SpreadsOnly = False, as_json: AsJson = False, plot: PlotFile = None
) -> None:
    """Show a CDS's sensitivities and jumps to default."""
    from creditpde.io.job_file import load_job
    from creditpde.io.output import check_figure_path, save_figure
    from creditpde.report.risk import hedges_report
    from creditpde.risk import hedging

    check_figure_path(plot)
    job = load_job(job_file)
    with progress_bar("Bumping"):
        found = hedging.hedges(job, spreads_only)
    if plot is not None:
        from creditpde.report.figures.risk import hedges_figure

        save_figure(hedges_figure(job, found), plot)
    answer(found, lambda: hedges_report(job, found), as_json)
