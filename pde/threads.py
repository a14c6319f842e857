"""Sharing one kernel's rows among threads that sleep between calls, so that they cost nothing on busy cores."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator
from queue import SimpleQueue

import numba

# Below this a pass over the grid is too short to repay waking a thread. On a virtual machine that takes a tenth of a
# millisecond or more: two threads ran at 0.56 times the speed of one on 260,000 nodes, and at 1.4 times on 910,000.
FEWEST_NODES = 700_000

_tasks: SimpleQueue[Callable[[], None]] = SimpleQueue()
_helpers: list[threading.Thread] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.clear)


def thread_count(nodes: int) -> int:
    """At most Numba's own setting. Workers of a pool stay serial, since the pool has the cores."""
    if nodes < FEWEST_NODES or threading.current_thread() is not threading.main_thread():
        return 1
    return 1 if multiprocessing.parent_process() else min(int(numba.get_num_threads()), 2 * nodes // FEWEST_NODES)


def run_in_parts(work: Callable[[int, int], object], count: int, parts: int) -> None:
    """`work(first, last)` over range(count). A part that no helper has begun is not waited for, but done here."""
    while len(_helpers) < parts - 1:
        _helpers.append(threading.Thread(target=_help, name="creditpde", daemon=True))
        _helpers[-1].start()
    unclaimed: Iterator[int] = iter(range(parts))
    finished: SimpleQueue[BaseException | None] = SimpleQueue()

    def claim_parts() -> None:
        for part in unclaimed:
            try:
                work(count * part // parts, count * (part + 1) // parts)
                finished.put(None)
            except BaseException as error:
                finished.put(error)

    for _ in range(parts - 1):
        _tasks.put(claim_parts)
    claim_parts()
    for error in [finished.get() for _ in range(parts)]:
        if error is not None:
            raise error


def _help() -> None:
    while True:
        _tasks.get()()
