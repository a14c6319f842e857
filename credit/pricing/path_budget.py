"""Keeping a simulation whose paths can be long within the solver's work limit."""

from creditpde.errors import InputError
from creditpde.job import Solver
from creditpde.pricing.sampling import DEFAULT_PATHS, PATH_LIMIT

_FEWEST_PATHS = 1000


def within_work_limit(solver: Solver, work_a_path: float) -> Solver:
    """The solver with fewer paths if need be. A number of paths that the user fixed is refused instead."""
    affordable = int(solver.work_limit / work_a_path)
    if affordable < (needed := solver.paths or _FEWEST_PATHS):
        raise InputError(
            f"solver.work_limit = {solver.work_limit:g} allows {affordable} paths with this many events, and "
            f"{needed} are needed: raise it, or lower solver.paths"
        )
    # No payoff's standard deviation is much above a third, so this many paths would meet the tolerance.
    wanted = min(PATH_LIMIT, solver.tolerance**-2) if solver.simulates_to_tolerance else solver.paths or DEFAULT_PATHS
    return solver if wanted <= affordable else solver.replace(paths=affordable)
