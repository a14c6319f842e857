"""A book once the grids have solved its pairs, which is where its netting sets start from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from creditpde.book.job import Book
from creditpde.book.pairs import PairTask, split_into_pairs
from creditpde.book.results import Total, TradeResult
from creditpde.book.running import Run
from creditpde.book.sets import SetName, SolvedPair, group_into_sets
from creditpde.counterparty.notices import margin_period_notices
from creditpde.errors import CreditPdeError
from creditpde.methods.dynamics import NameFit
from creditpde.valuation.remarks import NO_WRONG_WAY


@dataclass(frozen=True)
class SolvedBook:
    """Everything is in the book's order, whatever the order in which the work came back.

    rows: those of each pair's trades in the book.
    sets: the solved pairs of each netting set that has any.
    """

    book: Book
    rows: Mapping[PairTask, list[int]]
    trades: Mapping[int, TradeResult]
    pairs: list[SolvedPair]
    sets: Mapping[SetName, list[SolvedPair]]
    set_notices: list[str]
    own_fit: NameFit

    @classmethod
    def of(cls, book: Book, run: Run, wanted: Callable[[list[int]], bool] = bool) -> "SolvedBook":
        """Only the pairs whose rows are `wanted` are solved. One with an agreement is solved without it too."""
        rows, faults = split_into_pairs(book)
        plain = {task: task.without_agreement() for task in rows if wanted(rows[task])}
        outcomes = run.finish([*plain, *plain.values()], "pairs")
        trades = {row: TradeResult(book.trades[row], error=error) for row, error in faults.items()}
        solved = {}
        for task, twin in plain.items():
            result, plain_result = outcomes[task], outcomes[twin]
            if isinstance(result, CreditPdeError) or isinstance(plain_result, CreditPdeError):
                error = next(each for each in (result, plain_result) if isinstance(each, CreditPdeError))
                trades |= {row: TradeResult(book.trades[row], error=error) for row in rows[task]}
            else:
                solved[task] = SolvedPair(task, result, plain_result)
                valuations = zip(rows[task], result.trades, strict=True)
                trades |= {row: TradeResult(book.trades[row], valuation) for row, valuation in valuations}
        groups, notices = group_into_sets(book, rows)
        sets = {named: [solved[task] for task in tasks if task in solved] for named, tasks in groups.items()}
        sets = {named: pairs for named, pairs in sets.items() if pairs}
        return cls(book, rows, dict(sorted(trades.items())), list(solved.values()), sets, notices, run.own_fit)

    def total(self, pair: SolvedPair) -> Total:
        return replace(pair.result.total, netting_set=self.book.trades[self.rows[pair.task][0]].netting_set)

    @property
    def failures(self) -> list[TradeResult]:
        return [row for row in self.trades.values() if row.valuation is None]

    @property
    def assumptions(self) -> tuple[str, ...]:
        sentences = [sentence for pair in self.pairs for sentence in pair.result.assumptions]
        # A lack of wrong-way risk is the largest assumption, and a report shows only the first few.
        largest = [sentence for sentence in sentences if NO_WRONG_WAY in sentence]
        return tuple(dict.fromkeys([*largest, *self.book.assumptions, *sentences, *self.own_fit.assumptions]))

    @property
    def notices(self) -> list[str]:
        fitting = [sentence for pair in self.pairs for sentence in pair.result.notices]
        fitting += self.own_fit.notices
        fitting += [
            notice for pairs in self.sets.values() for notice in margin_period_notices(pairs[0].task.positions[0].cds)
        ]
        failed = f"{len(self.failures):,} of {len(self.trades):,} trades were not valued, and are in no total."
        return [*self.book.notices, *dict.fromkeys(fitting), *self.set_notices, *[failed] * bool(self.failures)]
