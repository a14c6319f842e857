"""Results for other programs."""

import json
from collections.abc import Mapping


def json_report(values: Mapping[str, object]) -> str:
    """One object, in ASCII whatever the names hold, with every digit of each number. Dates are in ISO form."""
    return json.dumps(values, indent=2, allow_nan=False, default=str)
