"""A progress bar on standard error, drawn only for a terminal and wiped when the work ends."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from creditpde.display.plain import plain_text
from creditpde.progress import Watcher, watching

if TYPE_CHECKING:
    from rich.progress import Progress


@contextmanager
def progress_bar(title: str) -> Iterator[Watcher]:
    """Follows any fit inside the block, and gives the function that moves the bar. It appears at its first move."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    with ExitStack() as stack:
        bar: Progress | None = None

        def move(done: int, total: int | None, note: str) -> None:
            nonlocal bar
            if on_terminal:
                bar = bar or stack.enter_context(_new_bar(title))
                bar.update(bar.task_ids[0], completed=done, total=total, description=plain_text(note))

        with watching(move):
            yield move


def _new_bar(title: str) -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    note = TextColumn("{task.description}", markup=False)
    columns = (title, BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), note)
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar.add_task("", total=None)
    return bar
