"""`creditpde schema`."""

import json

from creditpde.cli.terminal import show


def schema() -> None:
    """Print a JSON Schema of the job file, for editors."""
    from creditpde.io.job_schema import job_schema

    show(json.dumps(job_schema(), indent=2))
