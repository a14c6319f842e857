"""From a `Firm` section to its motion, fitted to its quotes if it has any."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from creditpde.calibration.hazard import QuotedSwap, quoted_swaps, survival_curve
from creditpde.calibration.spread_volatility import TOLERANCE
from creditpde.contracts import Contract
from creditpde.errors import InputError
from creditpde.job import Solver
from creditpde.market.curves import SurvivalCurve
from creditpde.market.environment import Market
from creditpde.methods.dynamics import NameFit
from creditpde.models.structural import Firm, JumpDiffusion
from creditpde.models.structural.chain import firm_spread_volatility
from creditpde.models.structural.clock_fit import fit_clock
from creditpde.models.structural.idle_keys import idle_firm_keys, undone_by_clock
from creditpde.models.structural.matching import VolatilityMatch
from creditpde.models.structural.sections import INTENSITIES, LONGEST_LIST, VOLATILITIES
from creditpde.models.structural.usual_parameters import HORIZON, Chosen, clip, horizon_hazard, usual_parameters

# A fit is never rougher than the default tolerance, so that a loose one does not change the model.
LOOSEST_FIT: float = Solver.model_fields["tolerance"].default
# The rest of the tolerance on a spread volatility is for the error of the chain that measures it.
_ALLOWED_MISS, _MOST_AIMS = 0.6 * TOLERANCE, 3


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
        return _with_volatility(FittedFirm(section=firm, firm=firm.dynamics()), market, place)
    curve = survival_curve(firm, market, contract, place)
    swaps = () if firm.fit == "clock" else quoted_swaps(firm, market, contract, place)
    if len(swaps) + len(firm.breaks) > LONGEST_LIST:
        raise InputError(f"{place}: fit = {firm.fit!r} takes at most {LONGEST_LIST} quotes and breaks in all")

    def fitted(chosen: Chosen | None) -> FittedFirm:
        if firm.fit == "clock":
            return _with_volatility(_fit_by_clock(firm, curve, place, chosen), market, place, finer=chosen is not None)
        found = _fit_by_bootstrap(firm, swaps, curve, market, place, min(tolerance, LOOSEST_FIT), chosen)
        return _with_volatility(found, market, place, finer=chosen is not None)

    if (target := firm.spread_volatility) is None:
        return fitted(None)
    match, aim = VolatilityMatch(firm, curve, swaps, market, place), target
    # The search is on a rough fit. Should the full one then miss, the search aims off by as much.
    for _ in range(_MOST_AIMS):
        fit = fitted(match.parameters(aim))
        if abs(miss := (fit.spread_volatility or 0.0) - target) <= _ALLOWED_MISS:
            return fit
        aim -= miss
    raise InputError(
        f"{place}.spread_volatility = {target:.3g} cannot be reached with fit = {firm.fit!r}: "
        f"the nearest that was found is {target + miss:.3f}"
    )


def _with_volatility(fit: FittedFirm, market: Market, place: str, finer: bool = False) -> FittedFirm:
    idle = idle_firm_keys(fit.section, place)
    return replace(
        fit, spread_volatility=firm_spread_volatility(fit.firm, market, finer), notices=(*idle, *fit.notices)
    )


def _fit_by_bootstrap(
    firm: Firm,
    swaps: Sequence[QuotedSwap],
    curve: SurvivalCurve,
    market: Market,
    place: str,
    tolerance: float,
    chosen: Chosen | None,
) -> FittedFirm:
    from creditpde.models.structural.bootstrap import bootstrap_firm

    found = bootstrap_firm(firm, swaps, curve, market.discount_curve, place, tolerance, chosen)
    what = firm.fit.replace("-", " ")
    beyond = f"{place}: after the {swaps[-1].label} quote the {what} stays level."
    reached = f"{place}: the fitted {what} reprices each quote to within {found.misfit:.1e} of the notional"
    return FittedFirm(
        section=firm.replace(**found.assumed, spread_volatility=None),
        firm=found.fitted.dynamics(),
        bootstrapped=found.fitted,
        assumptions=(*_assumed(firm, found.assumed, place), beyond),
        notices=(reached,),
        misfit=found.misfit,
        assumes_dynamics=bool(found.assumed) and chosen is None,
    )


def _fit_by_clock(firm: Firm, curve: SurvivalCurve, place: str, chosen: Chosen | None) -> FittedFirm:
    assumed = usual_parameters(firm, curve) if chosen is None else dict(chosen)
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
    section = firm.replace(**assumed, spread_volatility=None)
    readings = "{:.3g} at 1 year and {:.3g} at 5".format(*clock([1.0, HORIZON]))
    matched = f"{place}: a clock matches the quoted curve on every date; it reads {readings}."
    return FittedFirm(
        section=section,
        firm=replace(section.dynamics(), clock=clock),
        assumptions=(*_assumed(firm, assumed, place), matched),
        notices=undone_by_clock(firm, place),
        assumes_dynamics=bool(assumed) and chosen is None,
    )


def _assumed(firm: Firm, values: Chosen, place: str) -> list[str]:
    numbers = {key: "/".join(f"{each:.3g}" for each in np.ravel(value)) for key, value in values.items()}
    listed = ", ".join(f"{key} = {text}" for key, text in numbers.items() if key != "breaks")
    if firm.spread_volatility is not None:
        return [f"{place}: chose {listed}, to match spread_volatility = {firm.spread_volatility:.3g}."] * bool(values)
    return [f"{place}: assumed {listed}, which quotes do not fix."] * bool(values)
