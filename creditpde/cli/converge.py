"""`creditpde converge`."""

from typing import Annotated

import typer

from creditpde.cli.options import AsJson, JobFile, PlotFile
from creditpde.cli.progress import progress_bar
from creditpde.cli.terminal import show
from creditpde.errors import InputError

Schemes = Annotated[
    str | None,
    typer.Option("--schemes", metavar="NAME,NAME,...", help="Time-stepping schemes to compare; by default the job's."),
]
Levels = Annotated[
    str | None,
    typer.Option("--levels", metavar="M,M,M,...", help="Multiples of the coarsest cells; by default 1,2,4,8,16."),
]
Time = Annotated[
    float | None, typer.Option("--time", metavar="YEARS", help="Study the survival to this time, not the contract.")
]
AsLatex = Annotated[bool, typer.Option("--latex", help="Print the tables as LaTeX instead of the report.")]


def converge(
    job_file: JobFile,
    schemes: Schemes = None,
    levels: Levels = None,
    time: Time = None,
    as_json: AsJson = False,
    as_latex: AsLatex = False,
    plot: PlotFile = None,
) -> None:
    """Solve on ever finer grids, and show the order of convergence."""
    from creditpde import convergence
    from creditpde.io.job_file import load_job
    from creditpde.io.output import check_figure_path, save_figure
    from creditpde.report.convergence import convergence_data, convergence_latex, convergence_report
    from creditpde.report.json import json_report

    if as_json and as_latex:
        raise InputError("give --json or --latex, not both")
    check_figure_path(plot)
    names, sizes, job = _read_schemes(schemes), _read_levels(levels), load_job(job_file)
    with progress_bar("Refining") as progress:
        studies = [convergence.converge(job, sizes, name, time, progress) for name in names]
    if plot is not None:
        from creditpde.report.figures.convergence import convergence_figure

        save_figure(convergence_figure(job, studies, time), plot)
    if as_json:
        show(json_report(convergence_data(studies)))
    else:
        show(convergence_latex(studies) if as_latex else convergence_report(job, studies, time))


def _read_schemes(text: str | None) -> list[str | None]:
    from creditpde.pde import SCHEMES

    if text is None:
        return [None]
    names = text.replace(",", " ").split()
    if not names or not set(names) <= set(SCHEMES):
        raise InputError(f"--schemes = {text!r:.80}: it should be some of {', '.join(SCHEMES)}, with commas between")
    return list(dict.fromkeys(names))


def _read_levels(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--levels = {text!r:.80}: it should be whole numbers with commas, such as 1,2,4") from None
