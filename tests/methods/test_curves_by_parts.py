"""Legs by parts against legs from densities: one name is a portfolio too."""

import datetime

import numpy as np
import pytest

from creditpde.contracts import Cds, Tranche
from creditpde.contracts.claims import tranche_loss
from creditpde.contracts.schedules import resolve_schedule
from creditpde.market.curves import DiscountCurve
from creditpde.market.environment import Market
from creditpde.methods.curves import CumulativeCurves, Densities, DensityCurves, Totals


@pytest.mark.parametrize("date", [None, datetime.date(2021, 2, 9)])
@pytest.mark.parametrize(
    "terms",
    [{}, {"accrual": False}, {"loss_paid": "period-end"}, {"premium": "continuous"}, {"start": 1.1}],
    ids=str,
)
def test_by_parts_equals_the_density_form(terms, date):
    schedule = resolve_schedule(Cds(maturity="5Y", coupon_bp=100, **terms), Market(date=date))
    discount = DiscountCurve(np.array([0.7, 2.3, 9.0]), np.array([0.06, -0.01, 0.04]))

    def alive(t):
        return np.exp(-0.1 * t - 0.02 * t**2)

    def densities(t, _waits):
        density = (0.1 + 0.04 * t) * alive(t)
        return Densities(alive(t), density, 0.6 * density)

    legs = CumulativeCurves(lambda t: Totals(1 - alive(t), 0.6 * (1 - alive(t))), discount).legs(schedule)
    expected = DensityCurves(densities, discount).legs(schedule)
    assert (legs.protection, legs.annuity) == pytest.approx((expected.protection, expected.annuity), abs=1e-12)


def test_tranche_loss_is_a_call_spread():
    tranche = Tranche(maturity=5, coupon_bp=0, names=100, attachment=0.1, detachment=0.3)
    assert tranche_loss([0.05, 0.15, 0.5], tranche) == pytest.approx([0, 0.25, 1])
