"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, TypeAlias

import typer

JobFile: TypeAlias = Annotated[
    Path, typer.Argument(metavar="JOB", help="A job file in TOML; see `creditpde example`.", readable=False)
]
Method: TypeAlias = Annotated[
    str | None,
    typer.Option(
        "--method",
        metavar="NAME",
        help="Such as pde, closed-form, laplace, green or monte-carlo. The default is the best that applies.",
    ),
]
AsJson: TypeAlias = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of the report.")]
Verbose: TypeAlias = Annotated[bool, typer.Option("--verbose", help="Also show the mesh or the number of paths.")]
PlotFile: TypeAlias = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw a figure to a .png, .svg or .pdf file.")
]
ReportFile: TypeAlias = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE", help="Write the inputs, results and plots as one HTML page."),
]
Columns: TypeAlias = Annotated[
    list[str] | None,
    typer.Option(
        "--columns",
        metavar="MEANING=HEADING",
        help="Which heading is which, such as tenor=Pillar or notional=Lot. May be repeated, or listed with commas.",
    ),
]
