"""Coefficients: numbers, or functions of time and state.

A plain function is called as f(t, x), f(t, x, y) or f(t, x, y, z) at the middle of every step, with a float t. The
coordinates broadcast against one another: in 2D, x is a column and y a row. A result that depends on fewer of them is
cheaper. The wrappers here say more about a function, so that it is called less often.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.errors import CreditPdeError, InputError
from creditpde.grids.checks import as_numbers, is_number

Function: TypeAlias = Callable[..., ArrayLike]


@dataclass(frozen=True)
class Steady:
    """A coefficient that is constant in time.

    Attributes:
        function: f(x, …). It is called once for each grid.
    """

    function: Function


@dataclass(frozen=True)
class Vectorized:
    """A coefficient that is found for many steps at once.

    Attributes:
        function: f(t, x, …), where t is an array of times that broadcasts against the state.
    """

    function: Function


@dataclass(frozen=True)
class PerStep:
    """A coefficient given by the value to hold over each step, such as its mean.

    Attributes:
        function: f(start, end, x, …), where the times are arrays that broadcast against the state.
    """

    function: Function


Coefficient: TypeAlias = float | Function | Steady | Vectorized | PerStep


def is_steady(coefficient: Coefficient) -> bool:
    return not (callable(coefficient) or isinstance(coefficient, Vectorized | PerStep))


def is_zero(coefficient: Coefficient) -> bool:
    return isinstance(coefficient, int | float) and coefficient == 0


def check_coefficient(coefficient: object, name: str) -> None:
    if not (is_number(coefficient) or callable(coefficient) or isinstance(coefficient, Steady | Vectorized | PerStep)):
        raise InputError(f"{name} = {coefficient!r:.60}: it should be a finite number or a function")


def check_state_function(value: object, name: str) -> None:
    if not (is_number(value) or callable(value)):
        raise InputError(f"{name} = {value!r:.60}: it should be a finite number or a plain function of the state")


def open_mesh(nodes: Sequence[Array]) -> tuple[Array, ...]:
    """The state as a user's function receives it."""
    return tuple(line.reshape(*(1,) * k, -1, *(1,) * (len(nodes) - k - 1)) for k, line in enumerate(nodes))


def evaluate(coefficient: Coefficient, name: str, starts: Array, ends: Array, nodes: Sequence[Array]) -> Array:
    """The values over some steps, shaped (step, *grid), with length one along whatever they do not depend on."""
    if not (callable(coefficient) or isinstance(coefficient, Steady | Vectorized | PerStep)):
        return np.array(coefficient, float, ndmin=1 + len(nodes))
    state, shape = open_mesh(nodes), tuple(axis.size for axis in nodes)
    column = (-1,) + (1,) * len(nodes)
    if isinstance(coefficient, Steady):
        values = call(coefficient.function, name, state, shape)[None]
    elif isinstance(coefficient, Vectorized):
        values = call(coefficient.function, name, ((starts + ends).reshape(column) / 2, *state), (starts.size, *shape))
    elif isinstance(coefficient, PerStep):
        arguments = (starts.reshape(column), ends.reshape(column), *state)
        values = call(coefficient.function, name, arguments, (starts.size, *shape))
    else:
        each = [call(coefficient, name, (time, *state), shape) for time in ((starts + ends) / 2).tolist()]
        values = np.stack(np.broadcast_arrays(*each))
    return _without_repeats(values)


def call(function: Function, name: str, arguments: Sequence[object], shape: tuple[int, ...]) -> Array:
    """Call a user's function, and refuse by name a result that is not finite or does not broadcast to `shape`."""
    try:
        values = as_numbers(function(*arguments), f"the result of {name}")
    except CreditPdeError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} failed when called with {len(arguments)} arguments, as arrays: {error}") from error
    padded = values.reshape((1,) * max(len(shape) - values.ndim, 0) + values.shape)
    # On several axes, an array with fewer could be meant along any of them.
    ambiguous = values.size > 1 and values.ndim < np.ndim((0, *arguments)[-1])  # type: ignore[arg-type]
    if ambiguous or padded.ndim > len(shape) or any(n not in (1, m) for n, m in zip(padded.shape, shape, strict=True)):
        raise InputError(f"{name} returned shape {values.shape}; it should broadcast to {shape}")
    if not np.isfinite(padded).all():
        raise InputError(f"{name} returned NaN or infinity; it should be finite on the whole grid")
    return padded


def _without_repeats(values: Array) -> Array:
    for axis in range(values.ndim - 1, 0, -1):
        if values.shape[axis] > 1:
            before = (slice(None),) * axis
            first = values[*before, :1]
            # The last slice is a cheap way to find out that they differ.
            if (values[*before, -1:] == first).all() and (values == first).all():
                values = first
    return values
