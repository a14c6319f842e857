"""Printing a result, and the status that follows from it."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import typer

from creditpde.cli.exits import TOLERANCE_MISSED
from creditpde.cli.terminal import show, tell

if TYPE_CHECKING:
    from creditpde.results import Result


def answer(result: "Result", report: Callable[[], str], as_json: bool) -> None:
    from creditpde.report.json import json_report

    show(json_report(result.to_dict()) if as_json else report())
    if not result.tolerance_met:
        tell("the tolerance was not met; the answer shown is the best within the work and memory limits")
        raise typer.Exit(TOLERANCE_MISSED)
