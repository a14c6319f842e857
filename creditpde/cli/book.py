"""`creditpde book`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from creditpde.cli.exits import BAD_INPUT, FAILED, TOLERANCE_MISSED
from creditpde.cli.options import AsJson, Columns, JobFile, ReportFile
from creditpde.cli.progress import progress_bar
from creditpde.cli.terminal import show, tell
from creditpde.errors import InputError

if TYPE_CHECKING:
    from creditpde.book.results import BookValuation

OutFile = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Write a row for each trade as CSV.")]
Workers = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="Local processes to use. The default is all cores.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use the workers of this Dask scheduler instead.")
]
StoreFolder = Annotated[
    Path | None,
    typer.Option(
        "--store",
        metavar="FOLDER",
        help="Keep finished pairs there for later runs. By default they are kept beside the job until the run ends.",
    ),
]


def book(
    job_file: JobFile,
    as_json: AsJson = False,
    out: OutFile = None,
    report: ReportFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    store: StoreFolder = None,
    columns: Columns = None,
) -> None:
    """Value a book of CDS, with its CVA by trade, by pair of names and by seller."""
    from creditpde.book.valuing import price_book
    from creditpde.book.workers import WorkLost, dask_workers
    from creditpde.io.book_file import load_book
    from creditpde.io.book_store import ResultStore
    from creditpde.io.output import check_output_path, write_file
    from creditpde.report.book import book_report
    from creditpde.report.csv import book_csv
    from creditpde.report.json import json_report

    if workers is not None and scheduler is not None:
        raise InputError("give --workers or --scheduler, not both")
    check_output_path(out, "--out")
    check_output_path(report, "--report")
    job = load_book(job_file, columns=columns)
    kept = ResultStore(store or job_file.with_name(f"{job_file.name}.resume"))
    with ExitStack() as stack:
        executor = None if scheduler is None else stack.enter_context(dask_workers(scheduler, tell))
        progress = stack.enter_context(progress_bar("valuing"))
        valuation = price_book(job, executor, workers=workers, store=kept, progress=progress)
    if valuation.resumed:
        tell(f"{valuation.resumed:,} of the pairs were finished by an earlier run, and were read from {kept.folder}")
    if kept.fault:
        tell(kept.fault)
    if out is not None:
        write_file(out, book_csv(valuation))
    if report is not None:
        from creditpde.report.html_book import book_page

        write_file(report, book_page(job, valuation))
    show(json_report(valuation.to_dict()) if as_json else book_report(job, valuation))
    if any(isinstance(row.error, WorkLost) for row in valuation.trades):
        tell("some work was lost with its worker; the same command does only what is missing")
    elif store is None:
        kept.clear()
    _end(valuation)


def _end(valuation: "BookValuation") -> None:
    if failures := valuation.failures:
        tell(f"{len(failures):,} of {len(valuation.trades):,} trades were not valued; the first: {failures[0].error}")
        raise typer.Exit(BAD_INPUT if all(isinstance(row.error, InputError) for row in failures) else FAILED)
    if not valuation.tolerance_met:
        tell("the tolerance was not met on every pair; the answers shown are the best within the work limit")
        raise typer.Exit(TOLERANCE_MISSED)
