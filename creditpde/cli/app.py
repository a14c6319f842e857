"""The list of commands, and the entry point."""

import gc
from collections.abc import Callable
from typing import Annotated

import typer

from creditpde.blas import start_with_one_thread
from creditpde.cli.book import book
from creditpde.cli.calibrate import calibrate
from creditpde.cli.converge import converge
from creditpde.cli.curve import curve
from creditpde.cli.example import example
from creditpde.cli.exits import ending_cleanly
from creditpde.cli.explain import explain
from creditpde.cli.hedges import hedges
from creditpde.cli.price import price
from creditpde.cli.schema import schema
from creditpde.cli.survival import survival
from creditpde.cli.terminal import prepare_streams, show

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)

_COMMANDS: list[Callable[..., None]] = [
    price,
    explain,
    hedges,
    book,
    survival,
    calibrate,
    curve,
    converge,
    example,
    schema,
]
for command in _COMMANDS:
    app.command()(ending_cleanly(command))


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        show(f"creditpde {version('creditpde')}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _commands(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Credit risk by PDE, transform and simulation, each answer with its error estimate.

    To start: `creditpde example risky_seller --write .`, then `creditpde price risky_seller.toml`.

    Exit status: 0 done; 1 a method broke down; 2 bad input; 3 tolerance missed, with the answer still shown.
    """


def main() -> None:
    prepare_streams()
    start_with_one_thread()
    # Imports make many objects and no garbage. Searching them for cycles, then and at exit, is much of a short run.
    gc.set_threshold(50_000)
    try:
        app(prog_name="creditpde")
    finally:
        gc.freeze()
