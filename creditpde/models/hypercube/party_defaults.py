"""A party's defaults on simulated factors, as weighted events. Its survival process S falls in two ways:

- steadily, which leaves the reference where it is;
- in a jump, or a leap of the clock, which moves the reference's factors and may take the reference too.

Both are integrated over time by a Gauss rule. Each path visits a few of its times, one drawn from each stratum.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from creditpde.arrays import Array, IndexArray
from creditpde.contracts.claims import Names, swap_claims
from creditpde.grids.quadrature import gauss_rule, subdivided
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.methods.events import DefaultEvents, InDefault, KnownLegs, RemainingLegs
from creditpde.models.hypercube.stepping import Stepper
from creditpde.models.hypercube.system import System
from creditpde.transforms.polynomials import monomials

# Stands in for a probability of zero in a quotient whose weight is then zero too.
TINY = 1e-300

# A quarter, however its days fall.
_LONGEST_PANEL = 0.26
# The run with longer steps has one point fewer, so that the estimate of the bias covers this rule too.
_GAUSS_POINTS = 3
# With these the choice of times adds little to the variance between paths. Each costs a simulated leap of a clock.
_STRATA = 10


def exposure_rule(schedule: Schedule, discount: DiscountCurve, count: int) -> tuple[Array, Array]:
    """Gauss times and weights between coupons and rate changes, graded towards today, where exposure moves like √t."""
    edges = subdivided(np.union1d(0.0, schedule.stops), _LONGEST_PANEL)
    edges = np.union1d(edges, discount.breaks[discount.breaks < schedule.end])
    times, weights = gauss_rule(np.union1d(edges, edges[1] / np.array([4.0, 16.0])), count)
    return times.ravel(), weights.ravel()


class _Visits(NamedTuple):
    """A row for each visit of a path to a time: its number in the rule, the years that it stands for, and the path."""

    nodes: IndexArray
    years: Array
    paths: IndexArray
    path_count: int


class PartyDefaults:
    def __init__(self, system: System, stepper: Stepper, schedule: Schedule, discount: DiscountCurve) -> None:
        self._system, self._stepper, model = system, stepper, system.process.model
        self._times, self._weights = exposure_rule(schedule, discount, _GAUSS_POINTS + 1 - stepper.coarseness)
        self._forms = system.curves((0,)).remaining_legs(schedule, discount, self._times)
        self._due_on_default = InDefault(self._times, system.losses[0], discount).legs(schedule)
        self._until_paid = system.random_discount.ahead(swap_claims(schedule).protection.waits(self._times))
        self._steady_speed = model.clock.drift if model.clock else 1.0
        kinds_of_shock = len(model.clock.leaps) if model.clock else bool(model.jump_intensity)
        self.events_a_party = _STRATA * (1 + 2 * kinds_of_shock)

    def draw(self, parties: Names, random: np.random.Generator, paths: int) -> list[DefaultEvents]:
        # Stratum k is the k-th tenth of the rule's weight, so an equal number of years.
        years = self._weights.sum() / _STRATA
        drawn = years * (np.arange(_STRATA)[:, None] + random.random((_STRATA, paths)))
        nodes = np.searchsorted(np.cumsum(self._weights)[:-1], drawn)
        states = [self._stepper.start(paths)]
        for start, end in pairwise([np.zeros(paths), *self._times[nodes]]):
            states.append(self._stepper.advance(states[-1], end - start, random))
        visits = _Visits(nodes.ravel(), np.full(nodes.size, years), np.tile(np.arange(paths), _STRATA), paths)
        by_stratum = [self._stepper.shocks(state, random) for state in states[1:]]
        before = np.hstack(states[1:])
        legs = self._live_legs(visits.nodes, before)
        events = [self._steadily(party, parties, visits, before, legs) for party in parties]
        for shocks in zip(*by_stratum, strict=True):
            rate, after = np.hstack([each.rate for each in shocks]), np.hstack([each.after for each in shocks])
            events += self._in_shock(parties, visits._replace(years=years * rate), before, legs, after)
        return events

    def _steadily(self, party: int, parties: Names, visits: _Visits, state: Array, legs: KnownLegs) -> DefaultEvents:
        system = self._system
        falling = (system.process.flow(system.survivals[party]) * -self._steady_speed)(state)
        others = system.survival_on_paths((0, *(other for other in parties if other != party)), state).prod(axis=0)
        weights = visits.years * falling * others * self._deflator(state)
        return self._events(party, "alone", visits, weights, weights, legs, legs)

    def _in_shock(
        self, parties: Names, visits: _Visits, before: Array, legs: KnownLegs, after: Array
    ) -> Iterator[DefaultEvents]:
        system, deflator = self._system, self._deflator(after)
        reference_before, reference_after = (system.survivals[0](state) for state in (before, after))
        outcomes = {
            "alone": (reference_after, self._live_legs(visits.nodes, after)),
            "with_reference": (reference_before - reference_after, self._defaulted_legs(visits.nodes, after)),
        }
        for party in parties:
            struck = visits.years * deflator * (system.survivals[party](before) - system.survivals[party](after))
            others = tuple(other for other in parties if other != party)
            other_before, other_after = (
                system.survival_on_paths(others, each).prod(axis=0) for each in (before, after)
            )
            for cause, (chance, claim) in outcomes.items():
                # Parties that default together each owe their debt, and share the ending of a contract that just ends.
                ending, owing = struck * chance * (other_before + other_after) / 2, struck * chance * other_before
                yield self._events(party, cause, visits, ending, owing, legs, claim)

    def _events(
        self, party: int, cause: str, visits: _Visits, ending: Array, owing: Array, before: KnownLegs, after: KnownLegs
    ) -> DefaultEvents:
        return DefaultEvents(
            party=party,
            cause=cause,
            times=self._times[visits.nodes],
            weights=ending,
            loss_weights=owing * self._system.losses[party],
            states=before,
            after=after,
            paths=visits.paths,
            path_count=visits.path_count,
        )

    def _deflator(self, state: Array) -> Array:
        return np.asarray(np.maximum(np.abs(self._system.random_discount.on_paths(state)), TINY))

    def _live_legs(self, nodes: IndexArray, state: Array) -> KnownLegs:
        """The linear forms hold the reference's survival and the random discount, which belong in the weights."""
        basis = monomials(self._system.curves((0,)).linear.basis, state)
        scale = np.maximum(self._system.survivals[0](state) * self._deflator(state), TINY)
        protection, annuity = (np.einsum("pn,np->p", forms[nodes], basis) / scale for forms in self._forms)
        return KnownLegs(RemainingLegs(protection, annuity))

    def _defaulted_legs(self, nodes: IndexArray, state: Array) -> KnownLegs:
        basis = monomials(self._system.random_discount.space.basis, state)
        bond, due = np.einsum("pn,np->p", self._until_paid[nodes], basis) / self._deflator(state), self._due_on_default
        return KnownLegs(RemainingLegs(bond * due.protection[nodes], bond * due.annuity[nodes]))
