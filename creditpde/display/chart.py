"""A result's picture as plain data, so that Matplotlib is imported only when it is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike


@dataclass(frozen=True, kw_only=True)
class Chart:
    """Labelled `series` against `places`: numbers for lines, the periods' edges for steps, and words for bars."""

    kind: Literal["lines", "steps", "bars"]
    title: str
    places: ArrayLike | Sequence[str]
    series: Mapping[str, ArrayLike | Sequence[float | None]]
    across: str = ""
    up: str = ""
