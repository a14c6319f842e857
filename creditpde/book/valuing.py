"""Valuing a book: each name is fitted once, and each pair is solved once."""

import warnings
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Protocol, TypeAlias

from creditpde.book.job import Book, Trade
from creditpde.book.pairs import PairResult, PairTask, split_into_pairs
from creditpde.book.results import BookValuation, TradeResult
from creditpde.book.workers import local_cores, local_workers, run_all
from creditpde.errors import CreditPdeError, InputError, ToleranceWarning
from creditpde.job import Solver, require
from creditpde.market.environment import Market
from creditpde.market.terms import short_curve_notices
from creditpde.methods.dynamics import NameFit
from creditpde.models.kinds import book_family
from creditpde.pde.schemes import choose_scheme
from creditpde.progress import Watcher, watching
from creditpde.sections import Model, Name

Outcome: TypeAlias = PairResult | CreditPdeError

MOST_WORKERS = 1024
# Starting a worker takes about as long as solving this many pairs.
_PAIRS_A_WORKER = 8
_BOUND = (
    "Trades on one pair of names and in one netting set are netted exactly. Across reference names the CVA is a sum "
    "over pairs, which bounds the netted figure from above."
)
_THRESHOLD = "A collateral threshold holds for each pair apart, so the sum need not bound the CVA under one threshold."


class Store(Protocol):
    """Keeps finished pairs under a fingerprint of their inputs."""

    def load(self, fingerprint: str) -> PairResult | None: ...

    def save(self, fingerprint: str, result: PairResult) -> None: ...


def price_book(
    book: Book,
    executor: Executor | None = None,
    *,
    workers: int | None = None,
    store: Store | None = None,
    progress: Watcher | None = None,
) -> BookValuation:
    """Value every trade, on `executor` or on so many local `workers`: by default all cores, if the book repays them.

    The result does not depend on either. A trade that cannot be valued has the reason in its row.
    """
    _check(book, executor, workers)
    rows, faults = split_into_pairs(book)
    fingerprints = {task: task.fingerprint() for task in rows} if store else {}
    outcomes: dict[PairTask, Outcome] = {}
    if store:
        outcomes |= {task: kept for task, key in fingerprints.items() if (kept := store.load(key))}
    resumed, todo = len(outcomes), [task for task in rows if task not in outcomes]
    count = min(workers, len(todo)) if workers else min(local_cores(), len(todo) // _PAIRS_A_WORKER)
    report = progress or (lambda done, total, note: None)
    with ExitStack() as stack:
        if executor is None and count > 1:
            executor = stack.enter_context(local_workers(count))
        fits = _fit_names(todo, book, executor, report)
        for task, outcome in stack.enter_context(closing(_value_pairs(todo, fits, executor))):
            outcomes[task] = outcome
            if store and isinstance(outcome, PairResult):
                store.save(fingerprints[task], outcome)
            report(len(outcomes), len(rows), "pairs")
    valuation = _gather(book, rows, faults, outcomes, resumed)
    if not valuation.tolerance_met:
        warnings.warn("the tolerance was not met on every pair", ToleranceWarning, stacklevel=2)
    return valuation


def _check(book: Book, executor: Executor | None, workers: int | None) -> None:
    family = book_family(require(require(book, Book, "book").model, Model, "model"))
    for model in (book.model, *book.pairs.values()):
        require(model, family.model, "model")
    for trade in book.trades:
        require(trade, Trade, "each of trades")
    if not require(book.market, Market, "market").has_rates:
        raise InputError("market.rate is missing: give a flat rate (0 for none) or market.discount")
    if require(book.solver, Solver, "solver").paths is not None or book.solver.order is not None:
        raise InputError("solver.paths and solver.order do not apply to a book, which is valued by the pde method")
    choose_scheme(book.solver.scheme, 2)
    if executor is not None:
        require(executor, Executor, "executor")
    if workers is not None and (executor is not None or type(workers) is not int or not 1 <= workers <= MOST_WORKERS):
        raise InputError(f"workers = {workers!r}: it should be from 1 to {MOST_WORKERS}, and left out with an executor")


def _fit_names(
    tasks: Sequence[PairTask], book: Book, executor: Executor | None, report: Watcher
) -> dict[str, NameFit | CreditPdeError]:
    sections = {name: each for task in tasks for name, each in zip(task.names, task.sections, strict=True)}
    fits: dict[str, NameFit | CreditPdeError] = {}
    work = {name: partial(_fit, book.model, each, book.market, name, book.solver) for name, each in sections.items()}
    with closing(run_all(work.items(), executor)) as each:
        for name, fit in each:
            fits[name] = fit
            report(len(fits), len(sections), "names")
    return fits


def _fit(model: Model, section: Name, market: Market, name: str, solver: Solver) -> NameFit:
    # The book's progress is counted in names, not in the steps of one name's fit.
    with watching(lambda done, total, note: None):
        return book_family(model).dynamics.fit_name(section, market, None, name, solver.tolerance)


def _value_pairs(
    tasks: Sequence[PairTask], fits: Mapping[str, NameFit | CreditPdeError], executor: Executor | None
) -> Generator[tuple[PairTask, Outcome], None, None]:
    work = []
    for task in tasks:
        reference, seller = (fits[name] for name in task.names)
        if isinstance(reference, CreditPdeError):
            yield task, reference
        elif isinstance(seller, CreditPdeError):
            yield task, seller
        else:
            work.append((task, partial(task.value, (reference, seller))))
    # The first pair goes alone, so that one worker compiles the kernels and the others find them on disk.
    yield from run_all(work[:1], executor)
    yield from run_all(work[1:], executor)


def _gather(
    book: Book,
    rows: Mapping[PairTask, list[int]],
    faults: Mapping[int, InputError],
    outcomes: Mapping[PairTask, Outcome],
    resumed: int,
) -> BookValuation:
    """In the book's order, whatever the order in which the work came back."""
    results = {row: TradeResult(book.trades[row], error=error) for row, error in faults.items()}
    pairs = []
    for task, places in rows.items():
        if isinstance(outcome := outcomes[task], PairResult):
            netting_set = book.trades[places[0]].netting_set
            pairs.append(replace(outcome, total=replace(outcome.total, netting_set=netting_set)))
            results |= {
                row: TradeResult(book.trades[row], each) for row, each in zip(places, outcome.trades, strict=True)
            }
        else:
            results |= {row: TradeResult(book.trades[row], error=outcome) for row in places}
    failed = sum(result.valuation is None for result in results.values())
    fitting = dict.fromkeys(sentence for pair in pairs for sentence in pair.notices)
    notices = [
        *book.notices,
        *short_curve_notices(book.market, (each.cds.maturity for task in rows for each in task.positions)),
        *fitting,
        _BOUND,
        *[_THRESHOLD] * any(task.positions[0].cds.collateral_threshold for task in rows),
    ]
    if failed:
        notices.append(f"{failed:,} of {len(results):,} trades were not valued, and are in no total.")
    return BookValuation(
        trades=[results[row] for row in range(len(results))],
        pairs=[pair.total for pair in pairs],
        tolerance_met=all(pair.tolerance_met for pair in pairs),
        assumptions=tuple(dict.fromkeys(sentence for pair in pairs for sentence in pair.assumptions)),
        notices=tuple(notices),
        resumed=resumed,
    )
