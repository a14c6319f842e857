"""What every model says of dependence that is absent or idle, and of dynamics that were assumed."""

from creditpde.contracts import Cds, CdsOption
from creditpde.methods.dynamics import Dynamics

NO_WRONG_WAY = "there is no wrong-way risk"
_SOURCES = {"correlation": "correlated moves", "common_jump_share": "common jumps"}


def absent_dependence(dynamics: Dynamics) -> list[str]:
    """The largest assumption of all, where a party is risky, so it goes first."""
    job = dynamics.job
    zero = [key for key in dynamics.dependence_keys if not getattr(job.model, key)]
    if not (zero and job.parties and job.contract):
        return []
    keys, sources = " and ".join(f"model.{key}" for key in zero), " or ".join(_SOURCES[key] for key in zero)
    return [f"{keys} {'is' if len(zero) == 1 else 'are'} 0, so {NO_WRONG_WAY} from {sources}."]


def idle_dependence(dynamics: Dynamics) -> list[str]:
    job = dynamics.job
    if len(job.names) > 1 or not job.model.correlates_spreads:
        return []
    return [f"model.{key} has no effect, as the job has one name" for key in _SOURCES if getattr(job.model, key, 0)]


def assumed_dynamics(dynamics: Dynamics) -> dict[str, list[str]]:
    """As a result's detail: the names for which nothing said how the spread moves, if the value depends on that."""
    job, places = dynamics.job, [place for place, fit in dynamics.fits.items() if fit.assumes_dynamics]
    matters = isinstance(job.contract, CdsOption) or (isinstance(job.contract, Cds) and job.parties)
    return {"assumed_dynamics": places} if places and matters else {}
