"""When the `green` routes apply. It stands apart from them because every job asks, and they import much of SciPy."""

from creditpde.job import Job, require
from creditpde.models.structural import Firm, Structural

LARGEST_CORRELATION = 0.9999


def green_obstacle(job: Job) -> str | None:
    firms = [require(name, Firm, place) for place, name in job.names.items()]
    if len(firms) > 2:
        return "it handles at most two names"
    if any(firm.has_quotes or firm.breaks or firm.dynamics().has_jumps for firm in firms):
        return "it needs constant parameters, a flat barrier, no jumps and no quotes"
    if len(firms) == 2 and abs(require(job.model, Structural, "model").correlation) > LARGEST_CORRELATION:
        return f"it needs a correlation within ±{LARGEST_CORRELATION}"
    return None
