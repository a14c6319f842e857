"""How a long fit says how far it has come, without printing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

# Told the steps done, their total if it is known, and a few words.
Watcher: TypeAlias = Callable[[int, int | None, str], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def report_progress(done: int, total: int | None = None, note: str = "") -> None:
    if (watcher := _watcher.get()) is not None:
        watcher(done, total, note)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Send the progress of the fits inside this block, on this thread, to `watcher`."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
