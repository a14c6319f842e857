"""A model and its names as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.models.shot_noise.parameters import ByRegime, ShotNoise, ShotNoiseName
from creditpde.transforms.linear_flow import linear_flow

_NAME_FIELDS = ("initial", "decay", "shock_intensity", "shock_mean", "contagion", "recovery")


@dataclass(frozen=True, eq=False)
class System:
    """Arrays of the names have a row for each, and a column for each regime where they depend on it."""

    generator: Array
    start: int
    short_rate: Array
    common_shock_intensity: Array
    initial: Array
    decay: Array
    shock_intensity: Array
    shock_mean: Array
    contagion: Array
    recovery: Array

    @classmethod
    def of(cls, job: Job) -> Self:
        """The names are in the order of `Job.names`."""
        model = require(job.model, ShotNoise, "model")
        names = {place: require(name, ShotNoiseName, place) for place, name in job.names.items()}

        def rows(key: str) -> Array:
            return np.array([by_regime(model, f"{place}.{key}", getattr(name, key)) for place, name in names.items()])

        generator = np.array(model.generator)
        return cls(
            generator=generator - np.diag(generator.sum(axis=1)),
            start=model.start_regime,
            short_rate=by_regime(model, "model.short_rate", model.short_rate or 0.0),
            common_shock_intensity=by_regime(model, "model.common_shock_intensity", model.common_shock_intensity),
            initial=rows("initial")[:, model.start_regime],
            decay=rows("decay")[:, 0],
            shock_intensity=rows("shock_intensity"),
            shock_mean=rows("shock_mean"),
            contagion=rows("contagion"),
            recovery=rows("recovery")[:, 0],
        )

    @property
    def names(self) -> int:
        return self.initial.size

    @property
    def regimes(self) -> int:
        return len(self.generator)

    @cached_property
    def fastest_rate(self) -> float:
        """One over the shortest time in which a probability can change much."""
        growth = ((self.shock_intensity + self.common_shock_intensity) * self.shock_mean).sum(axis=0).max()
        sizes = self.shock_mean.max(initial=0) + self.contagion.max(initial=0) + self.initial.sum() + np.sqrt(growth)
        return float(self.decay.max(initial=0) - self.generator.min() + np.abs(self.short_rate).max() + sizes)

    @property
    def event_rate(self) -> float:
        """The most shocks and switches a year, in any regime."""
        return float((self.shock_intensity.sum(axis=0) + self.common_shock_intensity - self.generator.diagonal()).max())

    def is_exposed(self, names: Sequence[int]) -> bool:
        """Whether the default of some other name would raise the intensity of one of these."""
        return len(names) < self.names and bool(self.contagion[list(names)].any())

    def bonds(self, times: Array) -> Array:
        """E exp(−∫r) over each time, with a column for each regime at its start."""
        return linear_flow(self.generator - np.diag(self.short_rate), np.ones(self.regimes), times)

    def only(self, names: Sequence[int]) -> Self:
        """These names, as if the others did not exist."""
        return replace(self, **{key: getattr(self, key)[list(names)] for key in _NAME_FIELDS})

    def undiscounted(self) -> Self:
        return replace(self, short_rate=np.zeros(self.regimes))


def by_regime(model: ShotNoise, place: str, value: ByRegime | None) -> Array:
    if (fault := f"{place} is missing" if value is None else model.misfit(place, value)) is not None:
        raise InputError(fault)
    return np.full(model.regimes, value, dtype=float)
