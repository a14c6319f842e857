"""The files that one command reads and writes, so that no output replaces an input or another output.

Every input is opened in one place, which reports it here. So whatever names a file, be it a flag, a job or a file that
the job names, the clash is found while the inputs are being read, before any work.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from creditpde.errors import InputError


@dataclass(frozen=True)
class _Use:
    """`option` is the flag that names an output, and None for an input."""

    path: Path
    option: str | None


_USES: ContextVar[list[_Use] | None] = ContextVar("files in use", default=None)


@contextmanager
def guarding_inputs() -> Iterator[None]:
    token = _USES.set([])
    try:
        yield
    finally:
        _USES.reset(token)


def declare_input(path: Path) -> None:
    _declare(_Use(path, None))


def declare_output(path: Path, option: str) -> None:
    _declare(_Use(path, option))


def _declare(new: _Use) -> None:
    uses = _USES.get()
    if uses is None or new in uses:
        return
    for other in uses:
        if (new.option or other.option) and _is_same_file(new.path, other.path):
            output, rest = (new, other) if new.option else (other, new)
            use = f"for {rest.option}" if rest.option else "as an input"
            place = f"{output.option} = {str(output.path)!r}"
            raise InputError(f"{place}: this command already uses that file {use}; choose another name")
    uses.append(new)


def _is_same_file(one: Path, other: Path) -> bool:
    """Also through a link, or in another letter case where the file system does not tell them apart."""
    with suppress(OSError):
        return one.samefile(other)
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))
