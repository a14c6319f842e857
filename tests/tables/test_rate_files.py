"""Made-up rate files of each kind."""

import numpy as np
import pytest

from creditpde import InputError, read_discount_curve

DATE = "2021-01-04"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("years,zero rate (%)\n2,3\n1,-0.5\n", {}),
        ("tenor;Zins\n1Y;-0,5%\n2Y;3%\n", {}),
        ("tenor,rate\n1Y,−50\n2Y,300\n", {"unit": "bp"}),
        ("Date,1 Yr,2 Yr\n12/31/2020,1,1\n01/04/2021,(0.5),3\n", {}),
        (f"date,discount factor\n2021-01-04,1\n2022-01-04,{np.exp(0.005)}\n2023-01-04,{np.exp(-0.06)}\n", {}),
        (f"tenor,zero\n1Y,{np.expm1(-0.005)}\n2Y,{np.expm1(0.03)}\n", {"compounding": "annual"}),
        (f"tenor,zero\n1Y,{np.expm1(-0.005)}\n2Y,{np.expm1(0.06) / 2}\n", {"compounding": "simple"}),
        ("ccy,tenor,zero\nEUR,1Y,-0.005\nEUR,2Y,0.03\nUSD,1Y,0.02\n", {"name": "eur"}),
        ("20210104 ZERO/RATE/EUR/EONIA/A365/1Y -0.005\n20210104 ZERO/RATE/EUR/EONIA/A365/2Y 0.03\n", {}),
    ],
)
def test_zero_rates_and_discount_factors(saved, text, options):
    curve = read_discount_curve(saved(text), DATE, **options)
    assert curve([1, 1.5, 2]) == pytest.approx(np.exp([0.005, -0.0275, -0.06]), abs=1e-14)
    assert curve.notices


@pytest.mark.parametrize(
    ("text", "convention"),
    [
        ("tenor,instrument,rate\n6M,deposit,0.01\n2Y,swap,0.02\n", "USD-LIBOR"),
        ("tenor,type,rate\n6M,Deposit,1\n6M,Swap,1.1\n2Y,Swap,2\n", "usd libor"),
        (
            "Valuation Date,Tenor,Instrument Type,Rate,Curve Convention\n,,,,\n"
            "2021-01-04,6M,M,0.01,USD-ISDA\n2021-01-04,2Y,S,0.02,USD-ISDA\n",
            None,
        ),
        (
            "2021-01-04 MM/RATE/USD/2D/6M 0.01\n2021-01-04 IR_SWAP/RATE/USD/2D/3M/2Y 0.02\n"
            "2021-01-04 IR_SWAP/RATE/USD/2D/1D/2Y 0.5\n",
            "USD-LIBOR",
        ),
    ],
)
def test_deposits_and_swaps_are_repriced(saved, text, convention):
    curve = read_discount_curve(saved(text), DATE, convention)
    # Spot is 6 January, and no payment falls on a weekend.
    spot, *paid = curve(np.array([2, 183, 367, 548, 732]) / 365)
    assert (spot / paid[0] - 1) * 360 / 181 == pytest.approx(0.01, abs=1e-13)
    assert (spot - paid[-1]) / (0.5 * sum(paid)) == pytest.approx(0.02, abs=1e-13)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("tenor,instrument,rate\n2Y,swap,0.02\n", {}, "set convention to one of USD-LIBOR"),
        ("tenor,instrument,rate\n2Y,swap,0.02\n", {"convention": "GBP"}, "convention = 'GBP'"),
        ("tenor,instrument,rate\n2Y,swap,0.02\n", {"convention": "USD-SOFR", "date": None}, "date is needed"),
        ("tenor,instrument,rate\n3M,future,0.02\n", {"convention": "USD-SOFR"}, "row 2, column 2 .* deposit, swap"),
        (
            "tenor,instrument,rate\n1Y,swap,1%\n2Y,swap,150%\n",
            {"convention": "USD-SOFR"},
            "row 3, column 3 .* no forward",
        ),
        ("tenor,zero\n2Y,0.02\n", {"convention": "USD-SOFR"}, "convention is for deposits and swaps"),
        ("tenor,df\n2Y,0.9\n", {"compounding": "annual"}, "compounding is for zero rates"),
        ("tenor,rate\n2Y,0.2\n", {}, "percent or decimals; set unit"),
        ("tenor,df\n1Y,0.9\n2Y,0\n", {}, "row 3, column 2 .* forward rate"),
        ("tenor,df\n1Y,97.5\n", {}, "forward rate"),
        ("date,df\n2020-01-04,0.99\n", {}, "after the valuation"),
        ("ccy,tenor,zero\nEUR,1Y,0.01\nUSD,1Y,0.02\n", {}, "curves EUR, USD; name should choose"),
    ],
)
def test_refusals(saved, text, options, words):
    with pytest.raises(InputError, match=words):
        read_discount_curve(saved(text), **{"date": DATE} | options)
