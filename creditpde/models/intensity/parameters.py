"""Which of the intensity model's inputs `hedges` and `explain` move."""

from dataclasses import replace
from functools import partial

import numpy as np

from creditpde.job import Job, require
from creditpde.methods.parameters import (
    Parameter,
    Variant,
    dependence_parameters,
    key_parameter,
    shifted,
    variants_of,
    volatility_variants,
)
from creditpde.models.intensity import Intensity, IntensityName
from creditpde.models.intensity.fitting import names_of
from creditpde.models.intensity.system import System

_FACTOR_KEYS = ("mean_reversion", "volatility", "jump_intensity", "jump_mean", "jump_size")


def factor_parameters(job: Job, system: System) -> list[Parameter]:
    """The dependence between factors, and how each factor moves."""
    found = dependence_parameters(job) if len(system.model.factors) > 1 else []
    found += [key_parameter(job, place, "spread_volatility", relative=False) for place in _matched(job)]
    written = _with_factors_written(job, system)
    for k, factor in enumerate(system.model.factors):
        for key in (key for key in _FACTOR_KEYS if getattr(factor, key)):
            found.append(Parameter(f"factors[{k}].{key}", None, partial(_moved_factor, written, k, key)))
    return found


def level_parameter(job: Job, place: str) -> Parameter:
    """The name's loadings or, if it has none above zero, its constant intensity."""
    name = require(job.names[place], IntensityName, place)
    return key_parameter(job, place, "loadings" if any(name.loadings) else "intensity")


def factor_variants(job: Job, system: System) -> list[Variant]:
    """The factors are varied only if every name has quotes: otherwise that would change some name's spreads."""
    parameters = factor_parameters(job, system)
    matched = [list(job.names).index(place) for place in _matched(job)]
    # To halve or double a key of a matched name's factor would undo the match.
    held = tuple(f"factors[{k}]" for k in np.flatnonzero(system.loadings[matched].sum(axis=0)))
    varied = [
        each for each in parameters if not each.relative or (all(system.fitted) and not each.key.startswith(held))
    ]
    return variants_of(job, varied) + [each for place in _matched(job) for each in volatility_variants(job, place)]


def _matched(job: Job) -> list[str]:
    return [place for place, name in names_of(job).items() if name.spread_volatility is not None]


def _with_factors_written(job: Job, system: System) -> Job:
    """The job with the factors that were fitted for its names written in, so that one key can move alone."""
    if require(job.model, Intensity, "model").factors and not _matched(job):
        return job
    count = len(system.model.factors)
    names = {
        place: name.replace(loadings=row[:count], spread_volatility=None)
        for (place, name), row in zip(job.names.items(), system.loadings, strict=True)
    }
    return replace(job, model=system.model).with_names(names)


def _moved_factor(job: Job, index: int, key: str, amount: float) -> Job:
    factors = list(require(job.model, Intensity, "model").factors)
    factors[index] = factors[index].replace(**{key: shifted(getattr(factors[index], key), amount, relative=True)})
    return replace(job, model=job.model.replace(factors=factors))
