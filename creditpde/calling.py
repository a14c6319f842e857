"""What goes around each calculation that a user calls."""

from collections.abc import Iterator
from contextlib import contextmanager

from creditpde.blas import one_blas_thread
from creditpde.progress import notebook_progress


@contextmanager
def user_call(title: str) -> Iterator[None]:
    """A decorator. `title` heads the progress bar in a notebook."""
    with one_blas_thread(), notebook_progress(title):
        yield
