"""A swap's cash flows on simulated default times, and its valuation from their mean."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from creditpde.arrays import Array
from creditpde.contracts import Swap
from creditpde.grids.quadrature import gauss_rule
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.pricing.legs import Legs
from creditpde.pricing.sampling import SampleMean, with_sample_errors
from creditpde.results import Valuation

# exp(−∫ random short rate) up to each time. The last axis of the times, and of the answer, runs over the paths.
Deflator: TypeAlias = Callable[[Array], Array]

_GAUSS_POINTS = 32


def swap_payoffs(
    swap: Swap,
    schedule: Schedule,
    discount: DiscountCurve,
    default_times: Array,
    losses: ArrayLike,
    deflator: Deflator | None = None,
) -> Array:
    """Three rows for `sample_mean`, per unit notional: the buyer's value, the protection leg and the annuity.

    A name that never defaults has an infinite time. `losses` is one less the recovery, for all paths or for each.
    """
    ended = np.minimum(default_times, schedule.end)
    paid = schedule.loss_discount(ended, discount) * (default_times <= schedule.end)
    if deflator is not None:
        paid = paid * deflator(schedule.payments[schedule.period(ended)] if schedule.loss_at_period_end else ended)
    protection = paid * np.asarray(losses)
    annuity = paid * schedule.accrued_at(ended) + premiums_until(schedule, discount, default_times, deflator)
    return np.array([protection - swap.coupon * annuity, protection, annuity])


def premiums_until(
    schedule: Schedule, discount: DiscountCurve, times: Array, deflator: Deflator | None = None
) -> Array:
    """Today's value of a coupon of one that stops at each path's time, with nothing for the broken period."""
    if schedule.continuous:
        ended = np.clip(times, schedule.start, schedule.end)
        if deflator is None:
            return _running_value(discount, ended) - _running_value(discount, np.array([schedule.start]))
        edges = np.column_stack([np.full(ended.size, schedule.start), ended])
        nodes, weights = (part[:, 0].T for part in gauss_rule(edges, _GAUSS_POINTS))
        return np.asarray((weights * discount(nodes) * deflator(nodes)).sum(axis=0))
    coupons = schedule.coupons(discount)
    if deflator is None:
        return np.asarray(np.append(0.0, np.cumsum(coupons))[np.searchsorted(schedule.period_ends, times)])
    survived = schedule.period_ends[:, None] < times
    return np.asarray(coupons @ (survived * deflator(np.broadcast_to(schedule.payments[:, None], survived.shape))))


def sampled_valuation(swap: Swap, schedule: Schedule, discount: DiscountCurve, sample: SampleMean) -> Valuation:
    """The swap between parties that cannot default, from a sample that opens with the rows of `swap_payoffs`."""
    legs = Legs(float(sample.mean[1]), float(sample.mean[2]), schedule.rebate(discount))
    return with_sample_errors(legs.with_upfront(swap, schedule, discount).valuation(swap), sample, scale=swap.notional)


def _running_value(discount: DiscountCurve, times: Array) -> Array:
    """The integral of the discount factor from zero to each time."""
    starts = np.append(0.0, discount.breaks)

    def within(piece: ArrayLike, spans: Array) -> Array:
        index = np.asarray(piece)
        return np.asarray(discount(starts)[index] * spans * exprel(-discount.rates[index] * spans))

    before = np.append(0.0, np.cumsum(within(np.arange(starts.size - 1), np.diff(starts))))
    piece = np.searchsorted(discount.breaks, times)
    return np.asarray(before[piece] + within(piece, times - starts[piece]))
