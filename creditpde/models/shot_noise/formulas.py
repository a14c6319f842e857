"""Default times from the matrix ODE: one or two names with contagion, and the first default of any number."""

from functools import cached_property

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts.claims import Names, Trigger
from creditpde.estimate import Estimate
from creditpde.market.curves import DiscountCurve
from creditpde.methods.curves import Curves, Densities, DensityCurves
from creditpde.methods.solution import Amount
from creditpde.methods.transform import Formulas
from creditpde.models.shot_noise.defaults import ROUNDING, DefaultLaw, first_default, own_default, regime_bonds
from creditpde.models.shot_noise.system import System
from creditpde.transforms.collocation import TimeNodes


class ShotNoiseFormulas(Formulas):
    """On one set of time `nodes`. `discount` is the part of the discounting that the regimes do not set."""

    def __init__(self, system: System, nodes: TimeNodes, discount: DiscountCurve) -> None:
        self._system, self._nodes, self._discount = system, nodes, discount
        self._laws: dict[tuple[Names, bool], DefaultLaw] = {}

    def curves(self, trigger: Trigger) -> Curves:
        """A payment that waits for its date is worth the bond of the regime in which it fell due."""
        by_regime = self._nodes.interpolant(self._by_regime(trigger))

        def densities(times: Array, waits: Array) -> Densities:
            bonds = self._bonds @ self._nodes.interpolation(waits).T if waits.any() else 1.0
            survival, default, loss = (by_regime(times) * bonds).sum(axis=1)
            return Densities(survival, default, loss, ROUNDING)

        return DensityCurves(densities, self._discount)

    def default_probability(self, names: Names, times: Array) -> Amount:
        density = self._law(names, discounted=False).densities.sum(axis=(0, 1))
        return Estimate(self._nodes.integration(times) @ density, ROUNDING)

    def _by_regime(self, trigger: Trigger) -> Array:
        """Survival, the density of default, and that density times the loss, each by regime and node."""
        parts = []
        for names, multiple in trigger.first_defaults().items():
            law = self._law(names + trigger.ended_by, discounted=True)
            paying, losses = law.densities[: len(names)], 1 - self._system.recovery[list(names)]
            parts.append(multiple * np.array([law.survival, paying.sum(axis=0), np.tensordot(losses, paying, 1)]))
        return np.asarray(sum(parts))

    def _law(self, names: Names, discounted: bool) -> DefaultLaw:
        """Of the first default among the names."""
        discounted = discounted and bool(self._system.short_rate.any())
        if (names, discounted) not in self._laws:
            system = self._system if discounted else self._system.undiscounted()
            if system.names == 2 and system.is_exposed(names):
                law = own_default(system, self._nodes, names[0], self._law((0, 1), discounted))
            else:
                law = first_default(system.only(names), self._nodes)
            self._laws[names, discounted] = law
        return self._laws[names, discounted]

    @cached_property
    def _bonds(self) -> Array:
        return regime_bonds(self._system, self._nodes)
