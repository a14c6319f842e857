"""The sections of a shot-noise job. A value by regime is a list, or one number for all regimes."""

from numbers import Real
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, PlainValidator, field_validator, model_validator

from creditpde.quoted import QuotedName
from creditpde.sections import Model
from creditpde.spec import NonNegative, Number, Spec

MOST_REGIMES = 50
HIGHEST_RATE = 1000.0
HIGHEST_INTENSITY = 100.0

ByRegime: TypeAlias = float | tuple[float, ...]
Free: TypeAlias = Literal["initial", "decay", "shock_intensity", "shock_mean"]


def _by_regime(low: float, high: float) -> PlainValidator:
    def number(value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
            raise ValueError(f"it should be a number from {low:g} to {high:g}, or a list of one for each regime")
        return float(value)

    def read(value: object) -> ByRegime:
        listed = value.tolist() if isinstance(value, np.ndarray) else value
        return tuple(map(number, listed)) if isinstance(listed, list | tuple) else number(listed)

    return PlainValidator(read)


Arrivals: TypeAlias = Annotated[ByRegime, _by_regime(0, HIGHEST_RATE)]
Intensities: TypeAlias = Annotated[ByRegime, _by_regime(0, HIGHEST_INTENSITY)]


class ShotNoise(Model):
    """The regime is a Markov chain with `generator`. It sets the short rate, and the rate of shocks that hit all names.

    With the market's rates as well, `short_rate` is shifted to reprice their curve.
    """

    kind: Literal["shot-noise"] = "shot-noise"
    generator: tuple[tuple[Number, ...], ...] = Field(default=((0.0,),), min_length=1, max_length=MOST_REGIMES)
    start_regime: Annotated[int, Field(strict=True, ge=0)] = 0
    short_rate: Annotated[ByRegime, _by_regime(-0.5, 1)] | None = None
    common_shock_intensity: Arrivals = 0.0

    @field_validator("generator")
    @classmethod
    def _check_generator(cls, rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
        for k, row in enumerate(rows):
            if len(row) != len(rows):
                raise ValueError(f"it should be square, and row {k} has {len(row)} entries")
            if not all(0 <= rate <= HIGHEST_RATE for rate in row[:k] + row[k + 1 :]):
                raise ValueError(f"row {k} should have rates from 0 to {HIGHEST_RATE:g} off the diagonal")
            if abs(sum(row)) > 1e-9 * max(map(abs, row)):
                raise ValueError(f"row {k} sums to {sum(row):.6g}; every row should sum to zero")
        return rows

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        if self.start_regime >= self.regimes:
            raise ValueError(f"start_regime = {self.start_regime} should be from 0 to {self.regimes - 1}")
        for key in ("short_rate", "common_shock_intensity"):
            if (fault := self.misfit(key, getattr(self, key))) is not None:
                raise ValueError(fault)
        return self

    @property
    def regimes(self) -> int:
        return len(self.generator)

    def misfit(self, place: str, value: ByRegime | None) -> str | None:
        """What is wrong with the length of a value by regime, if anything."""
        if not isinstance(value, tuple) or len(value) == self.regimes:
            return None
        return f"{place} = {list(value)} should have {self.regimes} entries, one for each regime of the generator"


class ShotNoiseName(QuotedName):
    """dλ = −`decay` λ dt + shocks + contagion, from the start regime's entry of `initial`.

    Its own shocks come at `shock_intensity`; they and the common ones are exponential with mean `shock_mean`.
    Another name's default adds `contagion`. A name with quotes is fitted to them, and may leave its parameters out.
    """

    initial: Intensities | None = None
    decay: Annotated[NonNegative, Field(le=HIGHEST_RATE)] | None = None
    shock_intensity: Arrivals | None = None
    shock_mean: Intensities | None = None
    contagion: Intensities = 0.0

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        if self.missing and not self.has_quotes:
            raise ValueError(f"{self.missing[0]} is missing; give it, or quotes_bp to fit it to")
        return self

    @property
    def missing(self) -> tuple[Free, ...]:
        keys: tuple[Free, ...] = ("initial", "decay", "shock_intensity", "shock_mean")
        return tuple(key for key in keys if getattr(self, key) is None)


class ShotNoiseFit(Spec):
    """The `calibration` section: the keys of each quoted name that the fit may move."""

    free: tuple[Free, ...] = Field(min_length=1)
