"""The option of the commands that can write a web page."""

from pathlib import Path
from typing import Annotated, TypeAlias

import typer

ReportFile: TypeAlias = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE", help="Write the inputs, results and plots as one HTML page."),
]
