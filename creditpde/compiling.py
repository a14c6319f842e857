"""The one way in which hot loops are compiled."""

from collections.abc import Callable, Iterable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# Fused multiply-adds only: the other fast-math flags would hide NaN and reorder sums.
_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}

parallel_range: Callable[[int], Iterable[int]] = numba.prange


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL while running."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def inner_kernel(function: Function) -> Function:
    """For a helper that only other kernels call. It compiles faster, and is cached as a part of them."""
    return cast(Function, numba.njit(**_OPTIONS | {"cache": False, "no_cpython_wrapper": True})(function))


def threaded_kernel(function: Function) -> Function:
    """As `kernel`, with each `parallel_range` loop shared among threads."""
    return cast(Function, numba.njit(parallel=True, **_OPTIONS)(function))
