"""A model and its names as arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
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
    def of(cls, model: ShotNoise, names: Mapping[str, ShotNoiseName]) -> Self:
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

    @property
    def fastest_rate(self) -> float:
        """One over the shortest time in which a probability can change much."""
        growth = ((self.shock_intensity + self.common_shock_intensity) * self.shock_mean).sum(axis=0).max()
        sizes = self.shock_mean.max(initial=0) + self.contagion.max(initial=0) + self.initial.sum() + np.sqrt(growth)
        return float(self.decay.max(initial=0) - self.generator.min() + np.abs(self.short_rate).max() + sizes)

    @property
    def event_rate(self) -> float:
        """The most shocks and switches a year, in any regime."""
        return float((self.shock_intensity.sum(axis=0) + self.common_shock_intensity - self.generator.diagonal()).max())

    def log_bond(self, times: Array) -> Array:
        """ln E exp(−∫r) from the start regime."""
        matrix = self.generator - np.diag(self.short_rate)
        return np.asarray(np.log(linear_flow(matrix, np.ones(self.regimes), times)[:, self.start]))

    def only(self, names: Sequence[int]) -> Self:
        """These names, as if the others did not exist."""
        return replace(self, **{key: getattr(self, key)[list(names)] for key in _NAME_FIELDS})

    def undiscounted(self) -> Self:
        return replace(self, short_rate=np.zeros(self.regimes))


def by_regime(model: ShotNoise, place: str, value: ByRegime | None) -> Array:
    if (fault := f"{place} is missing" if value is None else model.misfit(place, value)) is not None:
        raise InputError(fault)
    return np.full(model.regimes, value, dtype=float)
