"""Keeping BLAS to one thread.

Our matrices are small, so its threads gain nothing. They also spin while they wait, which on busy cores makes a
calculation many times slower. A user who sets one of the usual variables gets what that says.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def start_with_one_thread() -> None:
    """For a process of our own that has not yet imported NumPy. The threads are then never made."""
    if not _is_set():
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


class _SharedLimit:
    """The limit is the whole process's, so it holds from the first calculation's start to the last one's end."""

    def __init__(self) -> None:
        self._lock, self._users, self._restore = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users and not _is_set():
                self._restore.enter_context(_libraries().limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._restore.close()


_LIMIT = _SharedLimit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For a calculation within a user's program, whose own setting comes back afterwards. Also a decorator."""
    with _LIMIT:
        yield


def _is_set() -> bool:
    return any(os.environ.get(name) for name in THREAD_VARIABLES)


@cache
def _libraries() -> Any:
    """SciPy has a BLAS of its own, which can be limited only once it is loaded."""
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
