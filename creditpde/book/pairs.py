"""A book's unit of work: the trades on one pair of names, which net."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from math import fsum, isfinite
from pathlib import Path

import creditpde
from creditpde import grids, pde, transforms
from creditpde.api import for_the_seller
from creditpde.book.job import Book, Trade
from creditpde.book.results import Total
from creditpde.contracts import Cds
from creditpde.contracts.schedules import resolve_schedule
from creditpde.errors import InputError, NumericalError
from creditpde.job import Solver, require
from creditpde.market.environment import Market
from creditpde.market.schedule import Schedule
from creditpde.models.structural import Firm, Structural
from creditpde.models.structural.calibration import FittedFirm
from creditpde.models.structural.grid_cva import value_pair
from creditpde.models.structural.grid_pair import Position, RiskyPair
from creditpde.results import Valuation


@dataclass(frozen=True)
class PairResult:
    """`assumptions` and `notices` come from fitting the two names."""

    trades: Sequence[Valuation]
    total: Total
    assumptions: tuple[str, ...]
    notices: tuple[str, ...]
    tolerance_met: bool


@dataclass(frozen=True, eq=False)
class PairTask:
    """Everything that a pair's result depends on. `names` and `firms` are the reference's, then the seller's."""

    names: tuple[str, str]
    firms: tuple[Firm, Firm]
    model: Structural
    market: Market
    solver: Solver
    positions: list[Position]

    def fingerprint(self) -> str:
        """Of the inputs and of the code."""
        curve, contracts = self.market.discount_curve, [position.cds for position in self.positions]
        sections = [vars(section) for section in (*self.firms, self.model, self.solver, *contracts)]
        inputs = (self.names, sections, self.market.date, curve.times.tolist(), curve.rates.tolist())
        return hashlib.sha256(ascii((_code_fingerprint(), inputs)).encode()).hexdigest()

    def value(self, fits: Sequence[FittedFirm]) -> PairResult:
        risky = RiskyPair(self.model, [fit.dynamics for fit in fits], self.market.discount_curve, self.positions)
        found = value_pair(risky, self.solver)
        trades = [self._ours(bought, each.cds, fits) for bought, each in zip(found.trades, self.positions, strict=True)]
        errors = [
            error for error in (found.netted_error, *(each.error_estimate for each in trades)) if error is not None
        ]
        if not isfinite(sum(trade.value for trade in trades) + found.netted + sum(errors)):
            raise NumericalError("the pde method broke down on these parameters")
        standalone = fsum(trade.cva or 0.0 for trade in trades)
        total = Total(
            reference=self.names[0],
            seller=self.names[1],
            trades=len(trades),
            notional=fsum(position.cds.notional for position in self.positions),
            risk_free_value=fsum(trade.risk_free_value or 0.0 for trade in trades),
            standalone_cva=standalone,
            # Netting cannot add to the claim, except by moving the collateral that a threshold calls for.
            cva=found.netted if self.positions[0].terms.threshold else min(found.netted, standalone),
            error_estimate=fsum(errors[len(trades) == 1 :]) if errors else None,
        )
        met = (found.netted_error or 0.0) <= self.solver.tolerance * total.notional
        return PairResult(trades, total, *_remarks(fits), met and all(trade.tolerance_met for trade in trades))

    def _ours(self, bought: Valuation, cds: Cds, fits: Sequence[FittedFirm]) -> Valuation:
        """As `price` finishes a valuation. The estimate is for the fitted model, unless a bootstrap missed by more."""
        error, allowed = bought.error_estimate, self.solver.tolerance * cds.notional
        misfit = cds.notional * max(fit.misfit if fit.bootstrapped else 0.0 for fit in fits)
        error = max(error, misfit) if error is not None and misfit > allowed else error
        met, (assumptions, notices) = bought.tolerance_met and (error or 0.0) <= allowed, _remarks(fits)
        notices += () if met else (f"the tolerance {allowed:.3g} was not met",)
        ours = for_the_seller(bought) if cds.side == "seller" else bought
        return replace(
            ours, method="pde", error_estimate=error, tolerance_met=met, assumptions=assumptions, notices=notices
        )


def _remarks(fits: Sequence[FittedFirm]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    reference, seller = fits
    return reference.assumptions + seller.assumptions, reference.notices + seller.notices


def split_into_pairs(book: Book) -> tuple[dict[PairTask, list[int]], dict[int, InputError]]:
    """Each task with the rows of its trades, and the reason for each other row.

    Trades net only if they share their netting set, their close-out and their collateral threshold.
    """
    tasks: dict[tuple[object, ...], PairTask] = {}
    rows: dict[PairTask, list[int]] = {}
    faults: dict[int, InputError] = {}
    schedules: dict[tuple[object, ...], Schedule] = {}
    for row, trade in enumerate(book.trades):
        try:
            cds, names = _contract(trade), (trade.reference, trade.seller)
            if (dates := (cds.maturity, cds.start, cds.premium, cds.accrual, cds.loss_paid)) not in schedules:
                schedules[dates] = resolve_schedule(cds, book.market)
            if (key := (names, trade.netting_set, cds.closeout, cds.collateral_threshold)) not in tasks:
                firms = _firm(book, trade.reference), _firm(book, trade.seller)
                tasks[key] = PairTask(names, firms, book.pairs.get(names, book.model), book.market, book.solver, [])
        except InputError as error:
            faults[row] = error
            continue
        tasks[key].positions.append(Position(cds, schedules[dates], "seller" if cds.side == "buyer" else "buyer"))
        rows.setdefault(tasks[key], []).append(row)
    return rows, faults


def _contract(trade: Trade) -> Cds:
    if isinstance(trade.contract, InputError):
        raise trade.contract
    if trade.reference == trade.seller:
        raise InputError(f"reference and seller are both {trade.seller!r:.80}; they should be two names")
    return require(trade.contract, Cds, "contract")


def _firm(book: Book, name: str) -> Firm:
    firm = book.names.get(name)
    if isinstance(firm, InputError):
        raise firm
    return require(firm, Firm, f"names[{name!r:.80}]")


@cache
def _code_fingerprint() -> str:
    """The version alone would not tell an edited copy from the release."""
    digest = hashlib.sha256(" ".join(map(version, ("creditpde", "numba", "numpy", "scipy"))).encode())
    for package in (creditpde, grids, pde, transforms):
        for path in sorted(Path(str(package.__file__)).parent.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
