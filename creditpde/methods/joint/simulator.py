"""What a model must supply for a netting set: how each name moves, given a party's default."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from creditpde.arrays import Array
from creditpde.methods.joint.drivers import DEALER, Dependence
from creditpde.methods.joint.randomness import Stream


@dataclass(frozen=True, eq=False)
class Member:
    """A name of a netting set. `dynamics` are the model's own `Dynamics` of that name alone.

    `pair` is how the name and the dealer are tied.
    """

    name: str
    dynamics: Any
    pair: Dependence
    is_dealer: bool = False

    @property
    def dependence(self) -> Dependence:
        return DEALER if self.is_dealer else self.pair


class NamePaths(NamedTuple):
    """One name on each path. States have a row for each axis of the name's grid, and a column for each path.

    survival: the probability, given its path, that it is alive just before the party's default. The rest suppose so.
    before, after: its state just before that default, and just after.
    at_closeout: its state when the margin period ends.
    default_times: its own default if that comes with the party's or in the margin period, and else infinity.
    losses: one less its recovery on that default.
    """

    survival: Array
    before: Array
    after: Array
    at_closeout: Array
    default_times: Array
    losses: Array


@dataclass(frozen=True, eq=False)
class TimeSampler:
    """Draws times at a density that is constant between `edges`, where it gives each span its `probabilities`.

    `sizes` says roughly how much is at stake in each span.
    """

    edges: Array
    probabilities: Array
    sizes: Array

    def draw(self, stream: Stream, count: int) -> tuple[Array, Array, Array]:
        """Rising times, one over the density of each, and the size at each."""
        uniforms, reached = np.sort(stream.generator().random(count)), np.cumsum(self.probabilities)
        spans = np.searchsorted(reached[:-1], uniforms)
        weights = np.diff(self.edges)[spans] / self.probabilities[spans]
        times = self.edges[spans + 1] - (reached[spans] - uniforms) * weights
        return np.clip(times, 0.0, self.edges[-1]), weights, self.sizes[spans]


class JointPaths(ABC):
    """A batch of default events, in each of which any name can be followed.

    times: of the default on each path, in years.
    weights: a sum against them, over `draws`, is an integral over the party's defaults. Where no party defaults, it is
        one over time. They include any random part of the discount.
    loss_weights: the same, times one less the party's recovery.
    draws: how many paths were drawn, including any that were then dropped as unimportant.
    later_discount: any random part of the discount over the margin period.
    """

    stream: Stream
    times: Array
    weights: Array
    loss_weights: Array
    draws: int
    later_discount: Array | float = 1.0

    @abstractmethod
    def follow(self, member: Member) -> NamePaths:
        """Members of one name get the same random numbers, whatever their parameters."""

    @abstractmethod
    def coarsened(self) -> Self:
        """The same random numbers with steps twice as long."""

    @abstractmethod
    def with_defaulter(self, defaulter: Member) -> Self:
        """The same random numbers and times, with other parameters for the party that defaults."""


class JointSimulator(ABC):
    """Draws a netting set's paths. With under `fewest_steps`, a power of two, halving does not show their bias."""

    fewest_steps: int = 2

    @abstractmethod
    def draw(self, stream: Stream, times: TimeSampler, count: int, steps: int, defaulter: Member | None) -> JointPaths:
        """About `count` paths, with so many `steps` to each one's time. With no `defaulter`, nothing is given."""
