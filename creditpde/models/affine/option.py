"""The swap that a CDS option delivers, as a function of the state at expiry."""

from dataclasses import replace

import numpy as np

from creditpde.contracts import CdsOption
from creditpde.contracts.claims import Trigger
from creditpde.contracts.legs import Legs
from creditpde.job import require
from creditpde.methods.grid.method import Grid
from creditpde.methods.method import Estimates, Method
from creditpde.methods.terms import job_schedule, option_sign
from creditpde.models.affine.dynamics import AffineDynamics
from creditpde.results import Valuation
from creditpde.valuation.contracts import swap_valuation, value_option
from creditpde.valuation.probabilities import DefaultProbabilities

_RISKY_ASSUMPTION = "a default of the buyer or the seller ends the option, and the swap, with no close-out"


class Underlying:
    """`payoff` is the holder's value on exercise, and `forward` the swap's legs today, per unit notional."""

    def __init__(self, dynamics: AffineDynamics) -> None:
        self.dynamics, self.option = dynamics, require(dynamics.job.contract, CdsOption, "contract")
        self.schedule = job_schedule(dynamics.job)
        self.expiry = self.schedule.start
        legs, today = dynamics.later_legs(self.schedule).at(self.expiry)
        protection, annuity = today.values
        self.payoff = legs.combine(option_sign(self.option) * np.array([1.0, -self.option.coupon]))
        self.forward = Legs.of(self.option, self.schedule, dynamics.zero_curve, protection, annuity, today.error)

    def valuation(self, value: float, error: float) -> Valuation:
        """From the option's value per unit notional, and the error of the method that found it."""
        notional, of_legs = self.option.notional, self.forward.error * (1 + self.option.coupon)
        return self.described(Valuation(value=notional * max(value, 0.0), error_estimate=notional * (error + of_legs)))

    def described(self, valuation: Valuation) -> Valuation:
        """With the forward spread and the default probabilities."""
        spread = swap_valuation(self.option, self.forward).par_spread_bp
        valuation = replace(
            valuation,
            details={"forward_spread_bp": spread, "forward_annuity": self.forward.annuity, **valuation.details},
            assumptions=(_RISKY_ASSUMPTION,) * bool(self.dynamics.job.parties),
        )
        # They all have formulas, so nothing is left for a method to find.
        probabilities = DefaultProbabilities(self.dynamics, Trigger(), self.schedule.stops[-1:], Grid())
        return probabilities.add_to(valuation, Estimates(amounts={}))


def price_option(method: Method, dynamics: AffineDynamics) -> Valuation:
    """The general valuation, with all that the Fourier method reports."""
    return Underlying(dynamics).described(value_option(method, dynamics))
