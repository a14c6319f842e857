"""The one way in which hot loops are compiled."""

from collections.abc import Callable, Iterable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# Fused multiply-adds only: the other fast-math flags would hide NaN and reorder sums.
_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy", "fastmath": {"contract"}}

parallel_range: Callable[[int], Iterable[int]] = numba.prange


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL while running."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def threaded_kernel(function: Function) -> Function:
    """As `kernel`, with each `parallel_range` loop shared among threads."""
    return cast(Function, numba.njit(parallel=True, **_OPTIONS)(function))
