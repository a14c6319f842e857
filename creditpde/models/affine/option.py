"""The swap that a CDS option delivers, as a function of the state at expiry."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import CdsOption
from creditpde.job import Job, require
from creditpde.models.affine.closed_form import described
from creditpde.models.affine.contracts import as_legs, ended_by, risk_free_swap
from creditpde.models.affine.flows import ANNUITY, PROTECTION, AffineSwap
from creditpde.models.affine.setting import Accuracy, converge
from creditpde.models.affine.terms import Terms
from creditpde.pricing.legs import Legs
from creditpde.pricing.terms import option_sign
from creditpde.results import Valuation

_RISKY_ASSUMPTION = "a default of the buyer or the seller ends the option, and the swap, with no close-out"


@dataclass(frozen=True, eq=False)
class Underlying:
    """`payoff` is the holder's value on exercise, and `forward` the swap's legs today, per unit notional."""

    job: Job
    option: CdsOption
    swap: AffineSwap
    payoff: Terms
    forward: Legs

    @classmethod
    def of(cls, job: Job) -> Self:
        option = require(job.contract, CdsOption, "contract")
        swap = ended_by(risk_free_swap(job), "buyer", "seller")
        process, expiry = swap.setting.process, swap.schedule.start
        at_expiry = cache(lambda accuracy: swap.legs(accuracy, expiry))

        def today(accuracy: Accuracy) -> Array:
            return process.expect(at_expiry(accuracy), expiry, True, accuracy.tolerance)(process.initial)

        rows, error, accuracy = converge(today, job.solver.tolerance / 10 / (1 + option.coupon))
        payoff = at_expiry(accuracy).combine(option_sign(option) * np.array([1.0, -option.coupon, 0.0]))
        return cls(job, option, swap, payoff, as_legs(swap, rows[PROTECTION], rows[ANNUITY], error))

    @property
    def expiry(self) -> float:
        return self.swap.schedule.start

    @property
    def error(self) -> float:
        return self.forward.error * (1 + self.option.coupon)

    def valuation(self, value: float, error: float = 0.0) -> Valuation:
        """From the option's value per unit notional, and the error of the method that found it."""
        valuation = Valuation(
            value=self.option.notional * max(value, 0.0),
            error_estimate=self.option.notional * (error + self.error),
            details={"forward_spread_bp": self.forward.par_spread_bp},
        )
        risky = len(self.swap.setting.names) > 1
        return described(self.job, replace(valuation, assumptions=(_RISKY_ASSUMPTION,) * risky), self.swap)
