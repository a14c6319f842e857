"""The index in closed form, with what a user should know of a count that has no cap."""

from dataclasses import replace

import numpy as np

from creditpde.contracts import Index
from creditpde.job import require
from creditpde.methods.terms import job_schedule
from creditpde.methods.transform import Transform
from creditpde.models.self_exciting.dynamics import SelfExcitingDynamics
from creditpde.models.self_exciting.formulas import expected_count
from creditpde.models.self_exciting.lattice import LatticeLaw, count_lattice, most_levels
from creditpde.models.self_exciting.parameters import SelfExciting
from creditpde.results import Valuation
from creditpde.valuation.contracts import value_swap

# A rarer excess of defaults over names hardly moves the value.
_NOTABLE_OVERFLOW = 1e-3
# For more names the check would take far longer than the valuation.
_MOST_NAMES_CHECKED = 1000


def value_index(dynamics: SelfExcitingDynamics) -> Valuation:
    index, maturity = require(dynamics.job.contract, Index, "contract"), job_schedule(dynamics.job).end
    return replace(
        value_swap(Transform(), dynamics),
        details={"expected_defaults": float(expected_count(dynamics.model, maturity))},
        notices=_overflow(dynamics.model, index.names, maturity),
    )


def _overflow(model: SelfExciting, names: int, horizon: float) -> tuple[str, ...]:
    if names >= min(_MOST_NAMES_CHECKED, most_levels(model, horizon)):
        return ()
    chance = 1 - LatticeLaw(model, count_lattice(model, names), horizon, 1e-6)(np.array([horizon])).sum()
    notice = f"with probability {chance:.2g} the model has more than {names} defaults, and the index pays for them all"
    return (notice,) if chance > _NOTABLE_OVERFLOW else ()
