"""The claims that need no lattice: those on the process's first event, and the index."""

from dataclasses import dataclass

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts.claims import Names, Trigger
from creditpde.errors import InputError
from creditpde.estimate import Estimate
from creditpde.market.curves import DiscountCurve
from creditpde.methods.curves import CumulativeCurves, Curves, Densities, DensityCurves, Totals
from creditpde.methods.solution import Amount
from creditpde.methods.transform import Formulas
from creditpde.models.self_exciting.formulas import expected_count, first_default
from creditpde.models.self_exciting.parameters import SelfExciting

# Of a few exponentials and logarithms, with a margin.
_ROUNDING = 1e-13


@dataclass(eq=False)
class EventFormulas(Formulas):
    model: SelfExciting
    discount: DiscountCurve

    def curves(self, trigger: Trigger) -> Curves:
        if trigger.pool is not None:
            return index_curves(self.model, trigger.pool.names, self.discount)
        return DensityCurves(self._first_default, self.discount)

    def default_probability(self, names: Names, times: Array) -> Amount:
        return Estimate(-np.expm1(-first_default(self.model, times)[0]), _ROUNDING)

    def _first_default(self, times: Array, waits: Array) -> Densities:
        cumulative, hazard = first_default(self.model, times)
        survival = np.exp(-cumulative)
        return Densities(survival, hazard * survival, self.model.mean_loss * hazard * survival, _ROUNDING)


def index_curves(model: SelfExciting, names: int, discount: DiscountCurve) -> Curves:
    """The count is not capped at `names`, which keeps both totals linear in it."""

    def totals(times: Array) -> Totals:
        defaulted = expected_count(model, times) / names
        return Totals(defaulted, model.mean_loss * defaulted, _ROUNDING)

    return CumulativeCurves(totals, discount)


def check_index(model: SelfExciting, names: int, maturity: float) -> None:
    if (count := float(expected_count(model, maturity))) >= names:
        raise InputError(
            f"contract.names = {names}: the model expects {count:.4g} defaults by maturity, which should be fewer; "
            "lower model.feedback or the intensity"
        )
