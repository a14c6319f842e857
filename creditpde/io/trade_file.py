"""A book's trades, from a file or a Python table. A row that cannot be read keeps its place, with the reason."""

import datetime
from collections.abc import Mapping

from creditpde.book.job import Trade
from creditpde.contracts import Cds
from creditpde.errors import InputError
from creditpde.io.tables.grid import folded, is_gap
from creditpde.io.tables.headings import vocabulary
from creditpde.io.tables.numbers import Numbers, is_number
from creditpde.io.tables.reading import UNITS, Ambiguity, Reading, listed
from creditpde.io.tables.table import Table, read_table
from creditpde.io.tables.terms import Maturities
from creditpde.io.tables.units import Amounts, Quantity
from creditpde.market.terms import Term

PAIR_HEADINGS = {
    "reference": "reference referenceentity referencename entity ticker name",
    "seller": "seller dealer counterparty cpty",
}
_HEADINGS = vocabulary(
    id="id tradeid trade tradeno tradenumber dealid",
    **PAIR_HEADINGS,
    maturity="maturity maturitydate enddate tenor maturityyears maturitymonths",
    coupon_bp="coupon couponrate fixedrate runningcoupon",
    notional="notional notionalamount nominal",
    side="side buysell direction protection",
    start="start startdate effectivedate",
    currency="currency ccy",
)
_REQUIRED = ("id", "reference", "seller", "maturity", "coupon_bp", "notional")
_SIDES = vocabulary(buyer="buy buyer bought b", seller="sell seller sold s")
_COUPONS = Quantity("coupons", (1e-3, 0.1))


def read_trades(source: object, shared: Mapping[str, object], reading: Reading) -> list[Trade]:
    """`shared` has the contract's keys that hold for every trade, unless its row says otherwise."""
    table = read_table(source, reading, _HEADINGS, _REQUIRED)
    if not table.body:
        raise InputError(f"{table.grid.place} has a header but no trades")
    rows, notional = _Rows(table, shared, reading), table.columns(_HEADINGS)["notional"]
    others = sorted(set(range(len(table.grid.rows))) - set(table.body))
    if dropped := [table.grid.line(row) for row in others if is_number(table.cell(row, notional))]:
        reading.note(f"{table.grid.place}: left out as comments, though they look like trades: {listed(dropped)}")
    return [rows.trade(row) for row in table.body]


def note_unread_columns(table: Table, columns: Mapping[str, int], reading: Reading) -> None:
    unread = [each.text for k, each in enumerate(table.headings) if each.key and k not in columns.values()]
    if unread:
        reading.note(f"{table.grid.place}: these columns were not read: {listed(unread)}")


class _Rows:
    def __init__(self, table: Table, shared: Mapping[str, object], reading: Reading) -> None:
        self._table, self._shared, self._columns = table, shared, table.columns(_HEADINGS)
        self._numbers = Numbers(table, [self._columns[role] for role in ("coupon_bp", "notional")], reading)
        self._coupons = Amounts(table, [self._columns["coupon_bp"]], _COUPONS, self._numbers, reading)
        dated = [column for role, column in self._columns.items() if role in ("maturity", "start")]
        cells = [table.cell(row, column) for column in dated for row in table.body]
        self._terms = Maturities(cells, table.headings[self._columns["maturity"]].text, table.grid.place, reading)
        self._first_rows: dict[str, int] = {}
        note_unread_columns(table, self._columns, reading)
        currencies = [table.text(row, self._columns.get("currency")).upper() for row in table.body]
        if len(set(currencies) - {""}) > 1:
            several = listed(filter(None, currencies))
            raise InputError(f"{table.grid.place} has trades in {several}; a book has one currency, so split the file")

    def trade(self, row: int) -> Trade:
        labels = [self._table.text(row, self._columns[role]) for role in ("id", "reference", "seller")]
        try:
            contract: Cds | InputError = self._contract(row)
        except Ambiguity:
            raise
        except InputError as error:
            contract = error
        return Trade(labels[0], labels[1], labels[2], contract)

    def _contract(self, row: int) -> Cds:
        table, columns = self._table, self._columns
        table.check_width(row)
        for role in _REQUIRED:
            if table.cell(row, columns[role]) == "":
                raise InputError(f"{table.where(row, columns[role])} is empty; every trade needs its {role}")
        if (first := self._first_rows.setdefault(table.text(row, columns["id"]), row)) != row:
            raise table.refusal(row, columns["id"], f"is already the id at {table.grid.line(first)}")
        keys = {
            "maturity": self._term(row, "maturity"),
            "coupon_bp": self._coupon(row),
            "notional": self._notional(row),
        }
        optional: dict[str, object] = {}
        if not is_gap(table.cell(row, columns.get("start"))):
            optional["start"] = self._term(row, "start")
        if side := table.text(row, columns.get("side")):
            if (word := folded(side).removesuffix(" protection")) not in _SIDES:
                raise table.refusal(row, columns["side"], "should be buy or sell: what we did with the protection")
            optional["side"] = _SIDES[word]
        return Cds.from_section({**self._shared, **keys, **optional}, f"{table.grid.place}, {table.grid.line(row)}")

    def _term(self, row: int, role: str) -> Term:
        column = self._columns[role]
        term = self._terms.read(self._table.cell(row, column), lambda: self._table.where(row, column))
        if isinstance(term, float | datetime.date):
            return term
        return str(term) if str(term)[:-1].isdigit() and str(term).endswith(("M", "Y")) else term.years

    def _coupon(self, row: int) -> float:
        coupon = self._coupons.read(row, self._columns["coupon_bp"])
        if coupon is None or not 0 <= coupon <= 100:
            raise self._table.refusal(row, self._columns["coupon_bp"], "should be a coupon from 0 to 1,000,000 bp")
        # Without the last bit that a change of unit disturbs.
        return float(f"{coupon / UNITS['bp']:.15g}")

    def _notional(self, row: int) -> float:
        found = self._numbers.read(row, self._columns["notional"])
        if found is None or found[1] is not None or not 0 < found[0] <= 1e18:
            reason = "should be an amount above 0, up to 1e18; a side column says whether we bought or sold"
            raise self._table.refusal(row, self._columns["notional"], reason)
        return found[0]
