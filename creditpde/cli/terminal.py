"""The two streams: answers go to standard output, and everything else to standard error."""

import codecs
import io
import os
import sys
import unicodedata
from contextlib import suppress
from typing import TextIO

from creditpde.display.plain import plain_text
from creditpde.errors import CreditPdeError

_ASCII_FORMS = {"±": "+/-", "−": "-", "–": "-", "×": "x", "≤": "<=", "≥": ">=", "’": "'", "√": "sqrt"}


def prepare_streams() -> None:
    """A terminal that is not UTF-8 gets the nearest ASCII for what it cannot show."""
    codecs.register_error("nearest-ascii", _nearest_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="nearest-ascii")


def show(text: str) -> None:
    """Print an answer."""
    try:
        _write(text, sys.stdout)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise CreditPdeError(f"standard output cannot be written: {error.strerror}") from None


def tell(message: str) -> None:
    """Print one line about the run."""
    with suppress(OSError):
        _write(f"creditpde: {plain_text(message)}", sys.stderr)


def _write(text: str, stream: TextIO | None) -> None:
    if stream is None:
        return
    try:
        print("\n".join(map(plain_text, text.split("\n"))), file=stream, flush=True)
    except OSError:
        # Python flushes once more at exit, and would report the same failure with a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise


def _nearest_ascii(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _ASCII_FORMS.get(character) or bare or ascii(character)[1:-1], error.start + 1
