"""What is lost and gained when a party defaults and the CDS is settled at its risk-free value."""

from dataclasses import dataclass, field, replace

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.grids.interpolation import polynomial_weights
from creditpde.grids.quadrature import gauss_rule
from creditpde.models.affine.flows import AffineSwap, in_own_rows
from creditpde.models.affine.setting import Accuracy
from creditpde.models.affine.terms import Terms
from creditpde.pricing.legs import Legs

_TIMES_IN_A_PANEL = 6


@dataclass(frozen=True, eq=False)
class Closeout:
    """The risk-free legs are exact functions of the state at a few times in each panel, and polynomials between."""

    swap: AffineSwap
    contract: Cds
    accuracy: Accuracy
    edges: Array
    _tables: dict[tuple[int, bool], Terms] = field(default_factory=dict)

    @classmethod
    def of(cls, swap: AffineSwap, contract: Cds, accuracy: Accuracy) -> "Closeout":
        widest = min(max(1 / max(swap.setting.process.speed, 1e-9), swap.schedule.end / 120), 0.5)
        return cls(swap, contract, accuracy, swap.edges(widest))

    def panel(self, times: Array) -> Array:
        return np.asarray(np.searchsorted(self.edges[1:-1], times))

    def table(self, panel: int, reference_defaults: bool) -> Terms:
        """The three rows at each of a panel's times: of the swap, or of the claim if the reference defaults then."""
        if (panel, reference_defaults) not in self._tables:
            times = self._times(panel)
            terms = self._claims(times) if reference_defaults else self.swap.legs(self.accuracy, times)
            self._tables[panel, reference_defaults] = terms
        return self._tables[panel, reference_defaults]

    def interpolation(self, panel: int, times: Array) -> Array:
        """For each time, the weights of the panel's times."""
        return polynomial_weights(self._times(panel) - times[:, None])

    def legs(self, times: Array, states: Array) -> Array:
        """The three rows at each time, in its own state just after a default."""
        rows, panels = np.zeros((3, times.size)), self.panel(times)
        reference_defaults = states[self.swap.setting.process.counters][0] > 0
        for panel, defaults in set(zip(panels.tolist(), reference_defaults.tolist(), strict=True)):
            chosen = (panels == panel) & (reference_defaults == defaults)
            values = self.table(panel, defaults)(states[:, chosen]).reshape(_TIMES_IN_A_PANEL, 3, -1)
            rows[:, chosen] = np.einsum("pt,trp->rp", self.interpolation(panel, times[chosen]), values)
        return rows

    def error(self, exact: Legs) -> float:
        """That of the interpolation, from its worst place: the ends of the first panel and of the last."""
        initial = self.swap.setting.process.initial
        first, last = self.legs(np.array([0.0, self.edges[-1]]), np.tile(initial[:, None], 2)).T
        misses = abs(first[0] - exact.protection) + abs(last[0]) + self.contract.coupon * abs(first[1] - exact.annuity)
        return float(2 * misses)

    def _times(self, panel: int) -> Array:
        return gauss_rule(self.edges[panel : panel + 2], _TIMES_IN_A_PANEL)[0].ravel()

    def _claims(self, times: Array) -> Terms:
        payments = self.swap.default_payments(times, self.accuracy.tolerance)
        parts = [replace(terms, weights=names[0] * terms.weights) for names, terms in payments]
        return Terms.join([in_own_rows(part, np.arange(times.size), times.size) for part in parts])
