"""A model as a simulation sees it: something that draws batches of paths."""

from abc import ABC, abstractmethod

import numpy as np

from creditpde.methods.solution import Solution


class Batch(Solution):
    """Some simulated paths. Its amounts have a first axis that runs over them."""

    path_count: int


class Simulator(ABC):
    """Draws a model's paths. It says how the bias of its time steps is to be bounded:

    - an `exact` one has none;
    - one with a `relative_bias` has at most that share of each amount's standard deviation;
    - any other is run again with steps twice as long, and the move between the two means is its bias.

    `work_a_path` counts against the solver's work limit, and `events_a_path` against the default events that are kept.
    """

    exact: bool = False
    relative_bias: float | None = None
    work_a_path: float = 0.0
    events_a_path: int = 1

    @abstractmethod
    def draw(self, random: np.random.Generator, paths: int) -> Batch:
        """At most that many paths."""
