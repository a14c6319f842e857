"""What every method works out for a model, whatever the contract."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts.claims import Claim, Names, Trigger, swap_claims
from creditpde.errors import InputError
from creditpde.estimate import Estimate
from creditpde.market.schedule import Schedule
from creditpde.methods.events import DefaultEvents, MarginPaths, Scenarios

# A number or an array, per unit notional. In a simulation it has a first axis more, which runs over the paths.
# Its error is that of any formula behind it. The method adds its own when it compares solutions.
Amount: TypeAlias = Estimate[Any]


class Solution:
    """A model solved once: on one mesh, on one batch of paths, or by formulas at one accuracy.

    A contract reads its amounts from a solution without knowing which. A model's routes offer only those contracts
    whose questions its solutions can answer.
    """

    # The causes by which `default_events` are split, if the method tells them apart.
    causes: tuple[str, ...] = ()

    @property
    def step_ends(self) -> Array:
        """The times of a solution on a mesh, in years."""
        raise NotImplementedError

    def values(self, claims: Sequence[Claim], trigger: Trigger) -> list[Amount]:
        """Today's values of claims that share their dates."""
        parts = [
            [multiple * value for value in self.first_default_values(claims, names)]
            for names, multiple in trigger.first_defaults().items()
        ]
        return [sum(each[1:], each[0]) for each in zip(*parts, strict=True)]

    def swap_legs(self, schedule: Schedule) -> list[Amount]:
        """The protection leg and the annuity of a swap on the reference, consistent with its `default_events`."""
        return self.values(swap_claims(schedule), Trigger())

    def first_default_values(self, claims: Sequence[Claim], names: Names) -> list[Amount]:
        """Today's values of claims that end at the first default among `names`."""
        raise NotImplementedError

    def default_probability(self, names: Names, times: Array) -> Amount:
        """The probability that some of `names` has defaulted by each time, which is the last axis."""
        raise NotImplementedError

    def trigger_probability(self, trigger: Trigger, times: Array) -> Amount:
        parts = [size * self.default_probability(names, times) for names, size in trigger.first_defaults().items()]
        return sum(parts[1:], parts[0])

    def default_table(self, sets: Sequence[Names], times: Array) -> Amount:
        """`default_probability` with a row for each set of names."""
        return stacked([self.default_probability(names, times) for names in sets], axis=-2)

    def default_events(self, parties: Names) -> list[DefaultEvents]:
        """The first default among the `parties`, where the reference has not defaulted before."""
        raise NotImplementedError

    def closeout_events(self, parties: Names, periods: Collection[float]) -> list[DefaultEvents]:
        """`default_events`, with their paths through each of these margin periods, in years."""
        years = [each for each in periods if each]
        return [
            replace(events, later={each: self.margin_paths(events, each) for each in years})
            if years and not events.ends_swap
            else events
            for events in self.default_events(parties)
        ]

    def margin_paths(self, events: DefaultEvents, years: float) -> MarginPaths:
        """The reference's paths for that long after some of the `default_events`, which it has survived."""
        raise InputError("contract.margin_period_days needs method = 'pde' or 'monte-carlo'")

    def survivors(self, time: float) -> Scenarios:
        """The states in which the reference is alive at `time`."""
        raise NotImplementedError

    def index_states(self, time: float) -> Scenarios:
        """The states of an index at `time`. Its protection leg there includes the losses so far."""
        raise NotImplementedError


def stacked(amounts: Sequence[Amount], axis: int = -1) -> Amount:
    """Several amounts as one array. Their errors are taken as the largest."""
    values = np.stack(np.broadcast_arrays(*(amount.value for amount in amounts)), axis=axis)
    return Estimate(values, max(map(largest_error, amounts)))


def largest_error(amount: Amount) -> float:
    error = amount.error_estimate
    return error if isinstance(error, float) else 0.0 if error is None else float(np.max(error))
