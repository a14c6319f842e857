"""`creditpde hedges`."""

from pathlib import Path
from typing import Annotated

import typer

from creditpde.cli.answer import answer
from creditpde.cli.book_run import BookRun, Scheduler, StoreFolder, Workers
from creditpde.cli.options import AsJson, JobFile, PlotFile
from creditpde.cli.progress import progress_bar
from creditpde.cli.terminal import show
from creditpde.errors import InputError

SpreadsOnly = Annotated[bool, typer.Option("--spreads-only", help="Leave out all but the spread sensitivities.")]


def hedges(
    job_file: JobFile,
    spreads_only: SpreadsOnly = False,
    as_json: AsJson = False,
    plot: PlotFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    store: StoreFolder = None,
) -> None:
    """Show the sensitivities and jumps to default of a CDS, or of a book's netted CVA."""
    from creditpde.io.job_file import load_job, read_document
    from creditpde.io.output import check_figure_path, save_figure
    from creditpde.report.risk import hedges_report
    from creditpde.risk import hedging

    check_figure_path(plot)
    if "book" in read_document(job_file):
        _book_hedges(job_file, BookRun(job_file, workers, scheduler, store), spreads_only, as_json, plot)
        return
    if any(option is not None for option in (workers, scheduler, store)):
        raise InputError("--workers, --scheduler and --store are for a book, and this job has no [book]")
    job = load_job(job_file)
    with progress_bar("Bumping"):
        found = hedging.hedges(job, spreads_only)
    if plot is not None:
        from creditpde.report.figures.risk import hedges_figure

        save_figure(hedges_figure(job, found), plot)
    answer(found, lambda: hedges_report(job, found), as_json)


def _book_hedges(job_file: Path, run: BookRun, spreads_only: bool, as_json: bool, plot: Path | None) -> None:
    from creditpde.book import hedging
    from creditpde.io.book_file import load_book
    from creditpde.io.output import save_figure
    from creditpde.report.book_hedges import book_hedges_report
    from creditpde.report.json import json_report

    book = load_book(job_file)
    with run.keywords("Bumping") as keywords:
        found = hedging.hedges(book, spreads_only, **keywords)
    if plot is not None:
        from creditpde.report.figures.netting import book_hedges_figure

        save_figure(book_hedges_figure(book, found), plot)
    show(json_report(found.to_dict()) if as_json else book_hedges_report(book, found))
    run.end(found.failures, len(book.trades), found.tolerance_met)
