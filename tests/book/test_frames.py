"""A book from data frames, against the same book written out in Python."""

from dataclasses import replace

import pandas as pd
import pytest

import creditpde as cp

MODEL, MARKET = cp.Structural(correlation=0.3), cp.Market(rate=0.03)
QUOTES = pd.DataFrame(
    {"1Y": [80, 150], "5Y": [120, 200], "recovery": [0.4, 0.35]}, pd.Index(["Acme", "Bank"], name="name")
)
TRADES = pd.DataFrame(
    {
        "id": ["=1", "2"],
        "reference": ["ACME", "Acme"],
        "seller": ["Bank", "bank"],
        "maturity": ["5Y", "3Y"],
        "coupon_bp": [100, 500],
        "notional": [1e7, 2e6],
        "side": ["buy", "sell"],
    }
)
AGREEMENTS = pd.DataFrame({"netting_set": ["Bank"], "threshold": [5e4], "margin_period_days": [10]})
SWAPS = [
    cp.Cds(maturity="5Y", coupon_bp=100, notional=1e7),
    cp.Cds(maturity="3Y", coupon_bp=500, notional=2e6, side="seller"),
]


@pytest.mark.parametrize("quotes", [QUOTES, cp.read_quotes(QUOTES)])
def test_frames_give_the_names_the_trades_and_their_agreement(quotes):
    book = cp.Book(MODEL, quotes, TRADES, MARKET, agreements=AGREEMENTS, new_trades=TRADES[:1])
    assert [(each.id, each.reference, each.seller) for each in book.trades] == [
        ("=1", "Acme", "Bank"),
        ("2", "Acme", "Bank"),
    ]
    agreed = [swap.replace(collateral_threshold=5e4, margin_period_days=10) for swap in SWAPS]
    assert [dict(each.contract) for each in (*book.trades, *book.new_trades)] == list(map(dict, [*agreed, agreed[0]]))
    assert dict(book.names["Bank"]) == dict(cp.Firm(name="Bank", quotes_bp={"1Y": 150, "5Y": 200}, recovery=0.35))
    assert replace(book, model=cp.Structural()).trades == book.trades


def test_a_frame_of_trades_is_valued_on_names_given_by_parameters():
    names = {
        "Acme": cp.Firm(distance=0.8, volatility=0.3, recovery=0.4),
        "Bank": cp.Firm(distance=1, volatility=0.3, recovery=0.4),
    }
    solver, trades = cp.Solver(tolerance=1e-3), TRADES[:1].assign(reference="Acme")
    alone = cp.price(cp.Job(MODEL, names["Acme"], SWAPS[0], MARKET, seller=names["Bank"], solver=solver))
    assert cp.price_book(cp.Book(MODEL, names, trades, MARKET, solver)).total.cva == pytest.approx(alone.cva)


def test_a_name_without_quotes_keeps_its_reason_and_a_missing_column_is_named():
    book = cp.Book(MODEL, QUOTES, TRADES.assign(reference="Nobody"), MARKET)
    assert "no quotes for 'Nobody'" in str(book.names["Nobody"])
    with pytest.raises(cp.InputError, match="notional"):
        cp.Book(MODEL, QUOTES, TRADES.drop(columns="notional"), MARKET)
