"""The laws of a job's defaults beyond survival, under the models that have them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias, TypeVar

from numpy.typing import ArrayLike

from creditpde.api import checked_family, finished
from creditpde.arrays import Array
from creditpde.contracts import Index, IndexOption, Tranche
from creditpde.errors import InputError
from creditpde.job import Job
from creditpde.models.affine.joint import AffineJointLaw
from creditpde.models.hypercube import counts
from creditpde.models.hypercube.own_cube import own_cube_obstacle
from creditpde.models.self_exciting.closed_form import model_of
from creditpde.models.self_exciting.distributions import by_inversion, loss_lattice, on_the_grid
from creditpde.models.self_exciting.transform import Lattice, count_lattice
from creditpde.models.shot_noise.joint import ShotNoiseJointLaw
from creditpde.pricing.distributions import Distribution, JointLaw
from creditpde.pricing.family import Feature, Route, choose_route
from creditpde.pricing.fitting import awaits_fit
from creditpde.pricing.obstacles import either, grid_keys, grid_or_simulation_keys, simulation_keys
from creditpde.pricing.terms import checked_times

Size = TypeVar("Size")
Routes: TypeAlias = Sequence[Route[Callable[[Job, Array, Size], Distribution]]]

_MOST_NAMES = 100_000
_PARTIES: tuple[Feature, ...] = ("seller", "buyer")
_ON_A_LATTICE: Routes[Lattice] = (
    Route("fourier", by_inversion, obstacle=grid_or_simulation_keys),
    Route("pde", on_the_grid, obstacle=simulation_keys),
)


def joint_law(job: Job, names: Sequence[str] | None = None) -> JointLaw:
    """Of the default times of `names`, given by place or label: by default all, in the order of `Job.names`."""
    _check(job, "joint law of default times", "affine", "shot-noise")
    return (AffineJointLaw if job.model.kind == "affine" else ShotNoiseJointLaw)(job, names)


def count_distribution(job: Job, times: ArrayLike, names: int | None = None, method: str | None = None) -> Distribution:
    """P(k defaults by each time, in years) for k from 0 to `names`: by default the contract's, or the references."""
    _check(job, "distribution of the count of defaults", "hypercube", "self-exciting")
    if names is None:
        names = job.contract.names if isinstance(job.contract, Index | IndexOption | Tranche) else len(job.references)
    if isinstance(names, bool) or not isinstance(names, int) or not 0 < names <= _MOST_NAMES:
        raise InputError(f"names = {names!r:.80}: it should be a count from 1 to {_MOST_NAMES:,}")
    if job.model.kind == "hypercube":
        return _by_route(_hypercube_routes(names), job, checked_times(times), names, method)
    return _by_route(_ON_A_LATTICE, job, checked_times(times), count_lattice(model_of(job), names), method)


def loss_distribution(
    job: Job, times: ArrayLike, top: float, method: str | None = None, step: float | None = None
) -> Distribution:
    """Of the loss up to `top` names' notionals, on the multiples of `step`: by default, the losses' common one."""
    _check(job, "distribution of the loss", "self-exciting")
    years = checked_times(times)
    return _by_route(_ON_A_LATTICE, job, years, loss_lattice(model_of(job), float(years.max()), top, step), method)


def _check(job: Job, law: str, *kinds: str) -> None:
    checked_family(job)
    if job.model.kind not in kinds:
        raise InputError(f"model.kind = {job.model.kind!r} gives no {law}: it should be {' or '.join(kinds)}")
    if awaits_fit(job):
        raise InputError("the job has quotes that are not fitted yet: pass calibrate(job).job")


def _hypercube_routes(names: int) -> Routes[int]:
    def too_many(_: Job) -> str | None:
        return f"it takes at most {counts.MOST_EXACT_NAMES} names" if names > counts.MOST_EXACT_NAMES else None

    return (
        Route("moments", counts.by_moments, _PARTIES, either(grid_or_simulation_keys, own_cube_obstacle)),
        Route("closed-form", counts.in_closed_form, ("basket", *_PARTIES), either(grid_or_simulation_keys, too_many)),
        Route("monte-carlo", counts.by_simulation, ("basket", *_PARTIES), grid_keys),
    )


def _by_route(routes: Routes[Size], job: Job, times: Array, size: Size, method: str | None) -> Distribution:
    route = choose_route(routes, replace(job, contract=None), method)
    return finished(route.run(job, times, size), job, route.method, 1.0)
