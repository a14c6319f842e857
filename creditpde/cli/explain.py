"""`creditpde explain`."""

from creditpde.cli.answer import answer
from creditpde.cli.options import AsJson, JobFile, PlotFile
from creditpde.cli.progress import progress_bar


def explain(job_file: JobFile, as_json: AsJson = False, plot: PlotFile = None) -> None:
    """Show what lies behind a CVA: exposure, causes, assumptions and other models."""
    from creditpde.io.job_file import load_job
    from creditpde.io.output import check_figure_path, save_figure
    from creditpde.report.risk import explanation_report
    from creditpde.risk import explaining

    check_figure_path(plot)
    job = load_job(job_file)
    with progress_bar("Varying"):
        explanation = explaining.explain(job)
    if plot is not None:
        from creditpde.report.figures.risk import explanation_figure

        save_figure(explanation_figure(job, explanation), plot)
    answer(explanation, lambda: explanation_report(job, explanation), as_json)
