"""What is left of the reference's swap, and what a default pays, at a later time and in any state."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import comb, factorial
from typing import NamedTuple

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts.claims import swap_claims
from creditpde.errors import InputError
from creditpde.grids.interpolation import polynomial_weights
from creditpde.grids.quadrature import gauss_rule
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.methods.events import RemainingLegs
from creditpde.models.affine.accuracy import ACCURACIES, Accuracy, Converged, converge
from creditpde.models.affine.flows import WIDEST_PANEL, AffineClaims
from creditpde.models.affine.process import Mask, Process, State, inner
from creditpde.models.affine.terms import Terms

# A panel is no wider than the process's time scale, over which six points interpolate to about a part in 10⁷.
_FEWEST_TIMES, _MOST_TIMES = 4, 6
# This bounds the work for a very fast process. The error that is reported then grows.
_MOST_PANELS = 120
# Finding terms takes several times the memory of keeping them, so a long swap's are found about this many at a time.
_TERMS_AT_ONCE = 200_000


class DefaultPayments:
    """What a default makes due, valued just after it. A recovery depends on the state in which it is paid.

    Payments that wait are lost if one of the names in `alive` defaults meanwhile. No wait outlasts the `horizon`.
    """

    def __init__(self, process: Process, horizon: float, alive: Mask) -> None:
        self._process, self._horizon, self._alive = process, horizon, alive
        self._solutions: dict[bytes, Callable[[Array], Array]] = {}

    def bond(self, waits: Array, state: State) -> Array:
        """The random part of the discount over each wait."""
        return self._expected(np.zeros_like(self._process.initial), waits, state)

    def unit_and_loss(self, name: int, waits: Array, state: State) -> tuple[Array, Array]:
        """The values of a payment of one, and of one less the name's recovery."""
        process, unit = self._process, self.bond(waits, state)
        exponent = process.recovery_exponents[name]
        recovered = self._expected(exponent, waits, state) if exponent.any() else unit
        return unit, unit - process.recoveries[name] * recovered

    def legs(self, schedule: Schedule, discount: DiscountCurve, times: Array, state: State) -> RemainingLegs:
        """Of a swap on the reference, which has just defaulted."""
        claims = swap_claims(schedule)
        unit, loss = self.unit_and_loss(0, claims.protection.waits(times), state)
        per_loss, accrued = claims.protection.at_default(times, discount), claims.annuity.at_default(times, discount)
        return RemainingLegs(per_loss.per_loss * loss, accrued.fixed * unit)

    def _expected(self, exponent: Array, waits: Array, state: State) -> Array:
        if not waits.any():
            return np.exp(inner(exponent, state))
        if (key := exponent.tobytes()) not in self._solutions:
            # Far tighter than any grid or simulation that reads it.
            tolerance = ACCURACIES[1].tolerance
            self._solutions[key] = self._process.exponents(exponent, self._alive, self._horizon, tolerance)
        return np.exp(inner(self._solutions[key](waits), state))


class _Table(NamedTuple):
    """The legs at the `times` of each panel between the `edges`, and the errors of interpolating them."""

    edges: Array
    times: Array
    legs: list[list[Terms]]
    errors: Array

    def panels(self, times: Array) -> Array:
        return np.asarray(np.searchsorted(self.edges[1:-1], times))

    def weights(self, panel: int, times: Array) -> Array:
        """For each time, the weights of the panel's own times."""
        return polynomial_weights(self.times[panel] - times[:, None])


class LaterLegs:
    """A swap's legs while the reference is alive. They are exact at a few times in each panel, and polynomials between.

    The state's counters say who else has defaulted, so the same functions serve before and after a party's default.
    """

    def __init__(self, swap: AffineClaims, tolerance: float, memory_limit: float) -> None:
        self._swap, self._tolerance, self._memory_limit = swap, tolerance, memory_limit
        self._exact: dict[float, tuple[Terms, Converged]] = {}

    def at(self, time: float) -> tuple[Terms, Converged]:
        """The legs at one time, and today's value of receiving them then if nobody has defaulted."""
        if time not in self._exact:
            process, found = self._swap.process, {}

            def today(accuracy: Accuracy) -> Array:
                (found[accuracy],) = self._swap.at(np.array([time]), accuracy)
                return process.expect(found[accuracy], time, True, accuracy.tolerance)(process.initial)

            converged = converge(today, self._tolerance)
            self._exact[time] = found[converged.accuracy], converged
        return self._exact[time]

    def on_paths(self, times: Array, states: Array) -> RemainingLegs:
        """`states` has a column for each time."""
        if not np.ptp(times) and times[0] <= self._swap.schedule.start:
            return self._at_one_time(float(times[0]), lambda terms: terms(states))
        table, legs = self._table, np.zeros((2, times.size))
        panels = np.where(times < table.edges[-1], table.panels(times), -1)
        for panel in np.unique(panels[panels >= 0]).tolist():
            inside = panels == panel
            values = [terms(states[:, inside]) for terms in table.legs[panel]]
            legs[:, inside] = np.einsum("pt,tlp->lp", table.weights(panel, times[inside]), values)
        return RemainingLegs(legs[0], legs[1], *table.errors.tolist())

    def on_nodes(self, times: Array, evaluate: Callable[[Sequence[Terms]], Array]) -> RemainingLegs:
        """At every time on every node. `evaluate` gives the rows of each of some terms on the nodes."""
        if times.size == 1 and times[0] <= self._swap.schedule.start:
            return self._at_one_time(float(times[0]), lambda terms: evaluate([terms]).swapaxes(0, 1))
        table, parts = self._table, []
        panels = table.panels(times)
        for panel in np.unique(panels).tolist():
            values = evaluate(table.legs[panel]).swapaxes(0, 1)
            interpolated = table.weights(panel, times[panels == panel]) @ values.reshape(*values.shape[:2], -1)
            parts.append(interpolated.reshape(2, -1, *values.shape[2:]))
        protection, annuity = np.concatenate(parts, axis=1)
        return RemainingLegs(protection, annuity, *table.errors.tolist())

    def _at_one_time(self, time: float, evaluate: Callable[[Terms], Array]) -> RemainingLegs:
        terms, converged = self.at(time)
        protection, annuity = evaluate(terms)
        return RemainingLegs(protection, annuity, converged.error, converged.error)

    @cached_property
    def _table(self) -> _Table:
        swap, (_, today) = self._swap, self.at(0.0)
        time_scale, initial = 1 / max(swap.process.speed, 1e-9), swap.process.initial
        edges = swap.edges(min(max(time_scale, swap.schedule.end / _MOST_PANELS), WIDEST_PANEL))
        count = _times_in_a_panel(float(np.diff(edges).max()) / time_scale, self._tolerance)
        times = gauss_rule(edges, count)[0]
        # The rougher accuracy has just been shown to meet the tolerance.
        found = self._in_batches(times.ravel(), today.rougher)
        legs = [found[k : k + count] for k in range(0, len(found), count)]
        table = _Table(edges, times, legs, np.zeros(2))
        # Interpolation is worst at the ends of a panel. Today's legs are known, and so is the last protection: none.
        first, last = (
            table.weights(panel, edges[[panel]])[0] @ [terms(initial) for terms in legs[panel]] for panel in (0, -1)
        )
        misses = np.abs(first - today.values) + np.array([abs(last[0]), 0.0])
        return table._replace(errors=2 * misses + today.error)

    def _in_batches(self, times: Array, accuracy: Accuracy) -> list[Terms]:
        """Each time has a term for each later payment, so their number grows as the square of the maturity."""
        first = self._swap.flows(times[:1], accuracy).terms
        first_bytes = first.weights.nbytes + first.slopes.nbytes + first.exponents.nbytes
        if (needed := first_bytes * times.size / 2) > self._memory_limit:
            raise InputError(
                f"the later values of a swap of {self._swap.schedule.end:.3g} years take {needed:.2g} bytes; "
                f"raise solver.memory_limit = {self._memory_limit:.2g}"
            )
        size = max(_TERMS_AT_ONCE // max(len(first), 1), 1)
        return [terms for k in range(0, times.size, size) for terms in self._swap.at(times[k : k + size], accuracy)]


def _times_in_a_panel(width: float, tolerance: float) -> int:
    """Through n Gauss points, a polynomial misses an exponential by widthⁿ / (n! C(2n, n)), the width in e-folds."""
    enough = (n for n in range(_FEWEST_TIMES, _MOST_TIMES) if width**n / factorial(n) / comb(2 * n, n) <= tolerance)
    return next(enough, _MOST_TIMES)
