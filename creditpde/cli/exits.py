"""How every command ends: with a status and at most one message, never a traceback."""

import functools
import sys
import warnings
from collections.abc import Callable
from typing import NoReturn, ParamSpec

import typer

from creditpde.cli.compile_notice import announcing_compilation
from creditpde.cli.terminal import tell
from creditpde.errors import CreditPdeError, InputError, ToleranceWarning
from creditpde.io.files_in_use import guarding_inputs

FAILED = 1
BAD_INPUT = 2
TOLERANCE_MISSED = 3
# As a shell reports SIGINT and SIGPIPE.
INTERRUPTED = 130
PIPE_CLOSED = 141

Arguments = ParamSpec("Arguments")


def ending_cleanly(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    @functools.wraps(command)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> None:
        try:
            with warnings.catch_warnings(), announcing_compilation(), guarding_inputs():
                # The result's notices report a missed tolerance, and a result with a NaN in it is refused.
                warnings.simplefilter("ignore", ToleranceWarning)
                warnings.simplefilter("ignore", RuntimeWarning)
                command(*arguments, **options)
        except InputError as error:
            _end(BAD_INPUT, f"error: {error}")
        except CreditPdeError as error:
            _end(FAILED, f"error: {error}")
        except MemoryError:
            _end(BAD_INPUT, "error: out of memory: set solver.memory_limit to what this machine has free, in bytes")
        except KeyboardInterrupt:
            _end(INTERRUPTED, "interrupted")
        except BrokenPipeError:
            raise typer.Exit(PIPE_CLOSED) from None
        except Exception as error:
            if isinstance(error, typer.Exit) or sys.flags.dev_mode:
                raise
            fault = f"{type(error).__name__}: {error}"
            _end(FAILED, f"error: a fault in creditpde ({fault:.200}); PYTHONDEVMODE=1 shows where, for a report")

    return run


def _end(status: int, message: str) -> NoReturn:
    tell(message)
    raise typer.Exit(status) from None
