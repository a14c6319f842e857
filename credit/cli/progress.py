"""A progress bar on standard error, drawn only for a terminal and wiped when the work ends."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from creditpde.report.plain import plain_text

if TYPE_CHECKING:
    from creditpde.calibration.progress import Watcher


@contextmanager
def progress_bar(title: str) -> Iterator["Watcher"]:
    """Gives a function to call with the steps done, their total if it is known, and a few words."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda done, total, note: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    note_column = TextColumn("{task.description}", markup=False)
    columns = (title, BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), note_column)
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total, note: bar.update(task, completed=done, total=total, description=plain_text(note))
