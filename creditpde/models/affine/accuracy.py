"""The accuracies to which the Riccati equations, and the integrals over default times, are taken."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from creditpde.arrays import Array


class Accuracy(NamedTuple):
    """Gauss `points` in each of the `parts` of a panel of time, and the Riccati equations' `tolerance`."""

    points: int
    parts: int
    tolerance: float


# Each is far better than the one before, so the change between two bounds the error of both. The last is at rounding.
ACCURACIES = (Accuracy(4, 1, 1e-8), Accuracy(6, 1, 1e-11), Accuracy(8, 2, 1e-13), Accuracy(10, 8, 1e-14))


class Converged(NamedTuple):
    """`values` are from `accuracy`. They are within `error` of those from the `rougher` accuracy before it."""

    values: Array
    error: float
    accuracy: Accuracy
    rougher: Accuracy


def converge(evaluate: Callable[[Accuracy], Array], tolerance: float) -> Converged:
    """At the first accuracy that changes the values by no more than `tolerance`."""
    values = evaluate(ACCURACIES[0])
    for rougher, accuracy in pairwise(ACCURACIES):
        previous, values = values, evaluate(accuracy)
        change = np.abs(values - previous).max() + accuracy.tolerance * max(1, np.abs(values).max())
        found = Converged(values, float(change), accuracy, rougher)
        if found.error <= tolerance:
            break
    return found
