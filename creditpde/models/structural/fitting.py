"""From a `Firm` section to its motion, fitted to its quotes if it has any."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from creditpde.calibration.hazard import quoted_swaps, survival_curve
from creditpde.contracts import Contract
from creditpde.job import Solver
from creditpde.market.curves import SurvivalCurve
from creditpde.market.environment import Market
from creditpde.methods.dynamics import NameFit
from creditpde.models.structural import Firm, JumpDiffusion
from creditpde.models.structural.clock_fit import fit_clock
from creditpde.models.structural.sections import INTENSITIES, VOLATILITIES
from creditpde.models.structural.usual_parameters import HORIZON, clip, horizon_hazard, usual_parameters

# A fit is never rougher than the default tolerance, so that a loose one does not change the model.
LOOSEST_FIT: float = Solver.model_fields["tolerance"].default


@dataclass(frozen=True, kw_only=True)
class FittedFirm(NameFit):
    """`section` has nothing left to assume, and `bootstrapped` has what a search found in place of quotes."""

    section: Firm
    firm: JumpDiffusion
    bootstrapped: Firm | None = None

    @property
    def error(self) -> float:
        """The search's misfit or, on a clock, the largest error in survival."""
        return self.misfit if self.firm.clock is None else self.firm.clock.error


def fit_firm(
    firm: Firm, market: Market, contract: Contract | None, place: str, tolerance: float = LOOSEST_FIT
) -> FittedFirm:
    """`contract` only supplies what a lone quoted spread or upfront is for."""
    if not firm.has_quotes:
        return FittedFirm(section=firm, firm=firm.dynamics())
    curve = survival_curve(firm, market, contract, place)
    if firm.fit == "clock":
        return _fit_by_clock(firm, curve, place)
    from creditpde.models.structural.bootstrap import bootstrap_firm

    swaps = quoted_swaps(firm, market, contract, place)
    found = bootstrap_firm(firm, swaps, curve, market.discount_curve, place, min(tolerance, LOOSEST_FIT))
    what = firm.fit.replace("-", " ")
    beyond = f"{place}: after the {swaps[-1].label} quote the {what} stays level."
    reached = f"{place}: the fitted {what} reprices each quote to within {found.misfit:.1e} of the notional"
    return FittedFirm(
        section=firm.replace(**found.assumed),
        firm=found.fitted.dynamics(),
        bootstrapped=found.fitted,
        assumptions=(*_assumed(found.assumed, place), beyond),
        notices=(reached,),
        misfit=found.misfit,
    )


def _fit_by_clock(firm: Firm, curve: SurvivalCurve, place: str) -> FittedFirm:
    assumed = usual_parameters(firm, curve)
    trial = firm.replace(**assumed).dynamics()
    clock = fit_clock(trial.process, trial.distance, curve)
    if "volatility" in assumed and not (firm.jump_intensity or firm.up_jump_intensity):
        # Variance and intensity scaled alike only change the unit of the firm's time, so the table is kept.
        on_time = float(clock.reading(np.array(horizon_hazard(curve)))) / HORIZON
        on_time = min(on_time, INTENSITIES[1] / max(trial.jump_intensities[0], 1e-9))
        volatility = clip(assumed["volatility"] * on_time**0.5, VOLATILITIES)
        speed = (volatility / assumed["volatility"]) ** 2
        assumed["volatility"] = volatility
        if "jump_intensity" in assumed:
            assumed["jump_intensity"] = clip(assumed["jump_intensity"] * speed, INTENSITIES)
        clock = replace(clock, log_times=clock.log_times - math.log(speed))
    section = firm.replace(**assumed)
    readings = "{:.3g} at 1 year and {:.3g} at 5".format(*clock([1.0, HORIZON]))
    matched = f"{place}: a clock matches the quoted curve on every date; it reads {readings}."
    dynamics = replace(section.dynamics(), clock=clock)
    return FittedFirm(section=section, firm=dynamics, assumptions=(*_assumed(assumed, place), matched))


def _assumed(values: Mapping[str, float], place: str) -> list[str]:
    listed = ", ".join(f"{key} = {value:.3g}" for key, value in values.items())
    return [f"{place}: assumed {listed}, which quotes do not fix."] * bool(values)
