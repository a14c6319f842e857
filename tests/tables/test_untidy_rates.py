"""Made-up rate files of the kinds that mislead a reader, against formulas or the same rates in a plain table."""

import numpy as np
import pytest

import creditpde as cp
from creditpde import InputError, read_discount_curve

DATE = "2021-01-04"
FACTORS = [0.96, 0.92, 0.88]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date,1y,2y,3y\n2020-12-31,0.97,0.93,0.89\n2021-01-04,0.96,0.92,0.88\n", {}),
        ("tenor,2020-12-31,2021-01-04\n1Y,0.97,0.96\n2Y,0.93,0.92\n3Y,0.89,0.88\n", {}),
        ("tenor,value\n0,1\n1Y,0.96\n2Y,0.92\n3Y,0.88\n", {}),
        ("Tenor,Date,Zero Rate,DF\n1Y,2022-01-04,4,0.96\n2Y,2023-01-04,4,0.92\n3Y,2024-01-04,4,0.88\n", {}),
        ("tenor,value\n1Y,96\n2Y,92\n3Y,88\n", {}),
        ("Date,USD,EUR\n2022-01-04,0.96,0.99\n2023-01-04,0.92,0.98\n2024-01-04,0.88,0.97\n", {"name": "USD"}),
        (
            "Valuation Date,Curve Name,Date,Value\n2021-01-04,C,2022-01-04,0.96\n2021-01-04,C,2023-01-04,0.92\n"
            "2021-01-04,C,2024-01-04,0.88\n",
            {},
        ),
        ("tenor,rate\n1Y,0.96\n2Y,0.92\n3Y,0.88\n", {"kind": "factor"}),
        ("When,P(0 T)\n1,0.96\n2,0.92\n3,0.88\n", {"columns": {"tenor": "When", "discount_factor": "P(0 T)"}}),
        ("Tenor,Spread,,Maturity,DF\n5Y,130,,1Y,0.96\n7Y,140,,2Y,0.92\n,,,3Y,0.88\n", {}),
    ],
)
def test_discount_factors_are_known_by_their_values(saved, text, options):
    assert read_discount_curve(saved(text), DATE, **options)([1, 2, 3]) == pytest.approx(FACTORS, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("date,1y,2y,3y\n2021-01-04,0.55,0.75,0.95\n", 0.0095),
        ("date,1y,2y,3y\n2021-01-04,1,1,1\n", 0.01),
        ("date,1y,2y,3y\n2021-01-04,0.96%,0.92%,0.88%\n", 0.0088),
        ("tenor,zero rate\n1Y,0.96\n2Y,0.92\n3Y,0.88\n", 0.0088),
        ("tenor,rate\n3Y,0.88\n", 0.0088),
        ("tenor,rate\n1Y,4\n3Y,0\n5Y,4\n", 0.04),
        ("tenor,rate\n1Y,-0.4\n3Y,0\n5Y,0.5\n", 0.0),
        ("tenor,zero,compounding\n3Y,4,Annual\n", np.log(1.04)),
        ("tenor,zero,Basis\n3Y,4,Act/360\n", 0.04 * 365 / 360),
        ("20210104 ZERO/RATE/USD/C/A360/3Y 0.04\n", 0.04 * 365 / 360),
        ("20210104 ZERO/RATE/USD/C/ActActISDA/2022-01-04 0.04\n20210104 ZERO/YIELD_SPREAD/USD/C/A365/3Y 0.5\n", 0.04),
    ],
)
def test_rates_stay_rates(saved, text, rate):
    assert read_discount_curve(saved(text), DATE)(3) == pytest.approx(np.exp(-3 * rate), abs=1e-12)


@pytest.mark.parametrize("text", ["tenor,rate\n1Y,0.96\n2Y,0.92\n3Y,0.88\n", "1Y,2Y,5Y\n1.005,1.011,1.028\n"])
def test_values_that_may_be_factors_or_rates_are_not_guessed(saved, text):
    with pytest.raises(InputError, match="discount factors or rates; set kind"):
        read_discount_curve(saved(text), DATE)


def test_forward_rates_are_not_taken_for_zero_rates(saved):
    with pytest.raises(InputError, match="Not understood: Forward rate"):
        read_discount_curve(saved("Tenor,Forward rate\n1Y,5\n5Y,4\n"), DATE)


def ore(*families):
    """Each family is the start of a key, and its one rate at three terms."""
    return "".join(f"{DATE} {key}/{term} {rate}\n" for key, rate in families for term in ("1Y", "5Y", "10Y"))


def plain(convention, rate):
    return read_discount_curve(
        [["tenor", "type", "rate"], *([t, "swap", rate] for t in ("1Y", "5Y", "10Y"))], DATE, convention
    )


MARKET = ore(
    ("IR_SWAP/RATE/USD/2D/1D", 0.01),
    ("IR_SWAP/RATE/USD/FedFunds/2D/1D", 0.02),
    ("IR_SWAP/RATE/USD/USD-SOFR/0D/1D", 0.03),
    ("IR_SWAP/RATE/USD/SOFR/1Y/1D", 0.09),
    ("IR_SWAP/RATE/USD/2D/3M", 0.04),
    ("IR_SWAP/RATE/EUR/EONIA/2D/1D", 0.045),
    ("IR_SWAP/RATE/EUR/ESTER/2D/1D", 0.05),
    ("IR_SWAP/RATE/EUR/EURIBOR/2D/3M", 0.055),
    ("IR_SWAP/RATE/EUR/EURIBOR/2D/6M", 0.06),
    ("MM/RATE/USD/SOFR/0D", 0.08),
    ("FRA/RATE/USD/3M", 0.07),
)


@pytest.mark.parametrize(
    ("convention", "name", "rate"),
    [
        ("USD-SOFR", None, 0.03),
        ("USD-SOFR", "fedfunds", 0.02),
        ("USD-LIBOR", None, 0.04),
        ("EUR-ESTR", None, 0.05),
        ("EUR-EURIBOR", "EUR", 0.06),
    ],
)
def test_a_convention_takes_one_index_from_ore(saved, convention, name, rate):
    curve = read_discount_curve(saved(MARKET), DATE, convention, name=name)
    assert curve([1, 5, 10]) == pytest.approx(plain(convention, rate)([1, 5, 10]), abs=1e-14)
    assert any("30 of its 33 quotes were left out" in notice for notice in curve.notices)


def test_an_overnight_quote_from_today_is_not_taken_from_spot(saved):
    text = ore(("IR_SWAP/RATE/EUR/2D/1D", 0.02)) + f"{DATE} IR_SWAP/RATE/EUR/0D/1D/1D 0.5\n"
    assert read_discount_curve(saved(text), DATE, "EUR-ESTR")(0.01) == pytest.approx(plain("EUR-ESTR", 0.02)(0.01))


def test_another_index_is_never_taken_in_silence(saved):
    with pytest.raises(InputError, match=r"no EUR-ESTR swaps; it has IR_SWAP/RATE/EUR/EONIA/2D/1D \(3\)"):
        read_discount_curve(saved(ore(("IR_SWAP/RATE/EUR/EONIA/2D/1D", 0.01))), DATE, "EUR-ESTR")


@pytest.mark.parametrize(
    "text",
    [
        "tenor,Product,rate\n6M,Deposit,1\n1Y,Swap,2\n",
        "Deposits,,,Swaps,\nTenor,Rate,,Tenor,Rate\n6M,1,,1Y,2\n",
    ],
)
def test_deposits_and_swaps_are_not_taken_for_zero_rates(saved, text):
    with pytest.raises(InputError, match="has deposits or swaps"):
        read_discount_curve(saved(text), DATE)
    expected = read_discount_curve(saved("tenor,type,rate\n6M,deposit,1\n1Y,swap,2\n"), DATE, "USD-LIBOR")
    assert read_discount_curve(saved(text), DATE, "USD-LIBOR")([0.5, 1]) == pytest.approx(expected([0.5, 1]), abs=1e-15)


@pytest.mark.parametrize(("last", "warned"), [("2Y", True), ("5Y", False)])
def test_a_curve_that_ends_well_before_the_trade_is_remarked(saved, last, warned):
    saved(f"tenor,zero\n{last},3\n", "rates.csv")
    text = (
        f'[market]\ndate = {DATE}\ndiscount = "rates.csv"\n[model]\nkind = "isda"\n'
        '[reference]\nquotes_bp = { 5Y = 90 }\nrecovery = 0.4\n[contract]\nmaturity = "5Y"\ncoupon_bp = 100\n'
    )
    notices = cp.price(cp.load_job(saved(text, "job.toml"))).notices
    assert any("ends on 2023-01-04" in notice and "extrapolated" in notice for notice in notices) == warned
