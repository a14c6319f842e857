"""A CDS as a desk's calculator shows it: upfront, accrued, cash, price, quoted spread and sensitivities."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from creditpde.contracts import Cds
from creditpde.contracts.legs import Legs, clean_upfront, curve_legs
from creditpde.contracts.schedules import is_standard, resolve_dates, resolve_schedule
from creditpde.errors import InputError
from creditpde.job import require
from creditpde.market.bootstrap import bootstrap_hazards
from creditpde.market.curves import DiscountCurve, SurvivalCurve
from creditpde.market.environment import Market
from creditpde.market.quotes import CdsQuotes, curve_maturities, fit_curve, quoted_schedule
from creditpde.market.schedule import Schedule
from creditpde.models.isda.dynamics import IsdaDynamics
from creditpde.results import Valuation
from creditpde.valuation.contracts import swap_valuation

_BASIS_POINT = 1e-4


def value_cds(dynamics: IsdaDynamics) -> Valuation:
    """The buyer's valuation. The amounts among its `details` are already those of `swap.side`."""
    swap, market = require(dynamics.job.contract, Cds, "contract"), dynamics.job.market
    schedule, discount = resolve_schedule(swap, market), market.discount_curve
    quotes, curve = dynamics.reference.quotes, dynamics.reference.curve
    legs = curve_legs(schedule, discount, curve, quotes.recovery)
    if legs.annuity - legs.rebate < 1e-200:
        raise InputError(f"{quotes.place}: the name is all but sure to default before any premium is earned")
    upfront = clean_upfront(legs, swap.coupon, schedule, discount)
    accrued, size = swap.coupon * schedule.accrued, swap.notional * (1 if swap.side == "buyer" else -1)
    spread_dv01, rate_dv01 = _sensitivities(swap, schedule, market, _as_par_spreads(quotes, curve, market))
    figures = {
        "clean_upfront": size * upfront,
        "accrued": size * accrued,
        "cash_settlement": size * (upfront - accrued),
        "clean_value": size * (upfront - swap.upfront) * float(discount(schedule.settlement)),
        "points_upfront": 100 * upfront,
        "price": 100 * (1 - upfront),
        "quoted_spread_bp": _quoted_spread_bp(schedule, discount, swap.coupon, upfront, quotes.recovery),
        "spread_dv01": None if spread_dv01 is None else size * spread_dv01,
        "rate_dv01": None if rate_dv01 is None else size * rate_dv01,
    }
    found = {key: value for key, value in figures.items() if value is not None}
    nodes = {"curve_maturities": curve_maturities(curve, market), "curve_default_probabilities": 1 - curve(curve.times)}
    return replace(
        swap_valuation(swap, Legs.of(swap, schedule, discount, legs.protection, legs.annuity, legs.error)),
        reference_default_probability=float(-np.expm1(-curve.integrated_rate(schedule.end))),
        details=found | _dates(swap, market) | nodes,
        notices=tuple(f"{key} is left out: no hazard rate gives it" for key in figures if key not in found),
    )


def _dates(swap: Cds, market: Market) -> dict[str, object]:
    if not is_standard(swap, market):
        return {}
    dates = resolve_dates(swap, market)
    return {
        "accrued_days": dates.accrued_days,
        "accrual_start_date": dates.accrual_starts[0].isoformat(),
        "cash_settlement_date": dates.cash_settlement.isoformat(),
        "maturity_date": dates.maturity.isoformat(),
    }


def _quoted_spread_bp(
    schedule: Schedule, discount: DiscountCurve, coupon: float, upfront: float, recovery: float
) -> float | None:
    """The par spread under the one flat hazard that gives the same upfront."""
    flat = bootstrap_hazards([schedule], discount, np.array([[coupon]]), np.array([[upfront]]), np.array([recovery]))
    legs = curve_legs(schedule, discount, SurvivalCurve.flat(flat.hazards[0, 0]), recovery)
    return legs.par_spread_bp if flat.failed_at[0] < 0 and legs.annuity - legs.rebate > 1e-200 else None


def _as_par_spreads(quotes: CdsQuotes, curve: SurvivalCurve, market: Market) -> CdsQuotes:
    """Sensitivities move, or hold, spreads: an upfront that was held would have none."""
    if quotes.kind == "par":
        return quotes
    schedules = {term: quoted_schedule(term, market, quotes.place) for term in quotes.values}
    legs = {term: curve_legs(each, market.discount_curve, curve, quotes.recovery) for term, each in schedules.items()}
    return CdsQuotes(quotes.place, {term: each.par_spread_bp for term, each in legs.items()}, quotes.recovery)


def _sensitivities(swap: Cds, schedule: Schedule, market: Market, par: CdsQuotes) -> tuple[float | None, float | None]:
    """The change in dirty value when all spreads, or all rates, rise by a basis point and the curve is fitted again."""

    def value(quotes: CdsQuotes, moved: Market) -> float:
        return curve_legs(schedule, moved.discount_curve, fit_curve(quotes, moved), par.recovery).value(swap.coupon)

    def spreads_moved(bp: float) -> float:
        return value(replace(par, values={term: spread + bp for term, spread in par.values.items()}), market)

    def rates_moved(bp: float) -> float:
        return value(par, Market(date=market.date, discount=market.discount_curve.shifted(bp * _BASIS_POINT)))

    return _per_basis_point(spreads_moved), _per_basis_point(rates_moved)


def _per_basis_point(value: Callable[[float], float]) -> float | None:
    """Quotes at the edge of arbitrage may move only down."""
    for bp in (1.0, -1.0):
        with suppress(InputError):
            return (value(bp) - value(0.0)) / bp
    return None
