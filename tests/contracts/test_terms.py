"""Terms that no model could honour are refused by the contract itself."""

import pytest

import creditpde as cp


@pytest.mark.parametrize(
    ("terms", "named"),
    [
        ({"closeout": "none", "collateral_threshold": 0}, "collateral_threshold covers a close-out"),
        ({"coupon_bp": 1e300}, "coupon_bp"),
        ({"coupon_bp": float("nan")}, "coupon_bp"),
        ({"notional": 1e300}, "notional"),
        ({"maturity": "soon"}, "maturity"),
    ],
)
def test_impossible_terms_are_refused_by_name(terms, named):
    with pytest.raises(cp.InputError, match=named):
        cp.Cds(**{"maturity": 5.0, "coupon_bp": 100.0} | terms)
