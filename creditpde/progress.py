"""How a long calculation says how far it has come, without printing."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from time import monotonic
from typing import TypeAlias

# Told the steps done, their total if it is known, and a few words.
Watcher: TypeAlias = Callable[[int, int | None, str], None]

# One solve is worth a report once it has taken this many seconds.
_LONG_SOLVE = 1.0


@dataclass
class _Watch:
    watcher: Watcher
    started: float = field(default_factory=monotonic)
    has_steps: bool = False


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


def report_progress(done: int, total: int | None = None, note: str = "") -> None:
    if (watch := _watch.get()) is not None:
        watch.has_steps = True
        watch.watcher(done, total, note)


def report_solving(done: int, total: int | None, note: str) -> None:
    """Progress within one solve. It gives way to that of a calculation which is made of many solves."""
    watch = _watch.get()
    if watch is not None and not watch.has_steps and monotonic() - watch.started > _LONG_SOLVE:
        watch.watcher(done, total, note)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Send the progress of the calculations inside this block, on this thread, to `watcher`."""
    token = _watch.set(_Watch(watcher))
    try:
        yield
    finally:
        _watch.reset(token)


@contextmanager
def notebook_progress(title: str) -> Iterator[None]:
    """Show a bar if this runs in a notebook and nothing else is watching. Also a decorator."""
    if "ipykernel" not in sys.modules or _watch.get() is not None:
        yield
        return
    from creditpde.display.progress_bar import NotebookBar

    with NotebookBar(title) as bar, watching(bar.move):
        yield
