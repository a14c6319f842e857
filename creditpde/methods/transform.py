"""The transform method: a model's formulas, at higher and higher accuracy until they agree."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.contracts import Cds
from creditpde.contracts.claims import Claim, Names, Trigger, swap_claims
from creditpde.job import Job
from creditpde.market.schedule import Schedule
from creditpde.methods.curves import CumulativeCurves, Curves, Totals
from creditpde.methods.dynamics import Dynamics
from creditpde.methods.events import DefaultEvents, RemainingLegs
from creditpde.methods.method import Amounts, Calculation, Estimates, Method, grid_or_simulation_keys, with_errors
from creditpde.methods.solution import Amount, Solution, largest_error

# Formulas are cheap, and two rough ones can agree by chance, so they aim well inside the tolerance.
_TOLERANCE_SHARE = 0.1


class Formulas(Solution):
    """A model's closed forms at one accuracy. A subclass gives `curves` and `default_probability`."""

    def curves(self, trigger: Trigger) -> Curves:
        """The law of the trigger's default."""
        raise NotImplementedError

    def values(self, claims: Sequence[Claim], trigger: Trigger) -> list[Amount]:
        return self.curves(trigger).values(claims)

    def swap_legs(self, schedule: Schedule) -> list[Amount]:
        if schedule not in self._swap_legs:
            self._swap_legs[schedule] = super().swap_legs(schedule)
        return self._swap_legs[schedule]

    @cached_property
    def _swap_legs(self) -> dict[Schedule, list[Amount]]:
        return {}

    def default_events(self, parties: Names) -> list[DefaultEvents]:
        """Only for a contract that just ends. That loss is linear, so one event that loses the mean legs will do."""
        (party,), lost, one = parties, _LostLegs(self, parties), np.ones(1)
        return [
            DefaultEvents(party=party, cause="", times=0 * one, weights=one, loss_weights=one, states=lost, after=lost)
        ]


@dataclass(eq=False)
class DefaultLaw(Formulas):
    """One name with its stated recovery, from the `probability` that it has defaulted by any times.

    That may have kinks at `breaks`, and may be above zero today: a claim then sees a default at once.
    """

    dynamics: Dynamics
    probability: Callable[[Array], Amount]
    breaks: ArrayLike = ()

    def default_probability(self, names: Names, times: Array) -> Amount:
        return self.probability(times)

    def curves(self, trigger: Trigger) -> Curves:
        def totals(times: Array) -> Totals:
            found = self.probability(times)
            defaulted = found.value * (times > 0)
            return Totals(defaulted, (1 - self.dynamics.recoveries[0]) * defaulted, largest_error(found))

        return CumulativeCurves(totals, self.dynamics.discount, self.breaks)


class _LostLegs:
    """The reference's legs, less those that end when a party defaults."""

    def __init__(self, formulas: Formulas, parties: Names) -> None:
        self._formulas, self._parties = formulas, parties
        self._known: dict[Schedule, RemainingLegs] = {}

    def legs(self, schedule: Schedule) -> RemainingLegs:
        if schedule not in self._known:
            whole = self._formulas.swap_legs(schedule)
            ending = self._formulas.values(swap_claims(schedule), Trigger(ended_by=self._parties))
            protection, annuity = (first - second for first, second in zip(whole, ending, strict=True))
            errors = largest_error(protection), largest_error(annuity)
            self._known[schedule] = RemainingLegs(np.array([protection.value]), np.array([annuity.value]), *errors)
        return self._known[schedule]


@dataclass(frozen=True)
class Transform(Method):
    """`formulas` picks another set of formulas than the model's usual one.

    Those that know the state at a party's default can value a close-out, and say so by `closes_out`.
    `loosest` caps the tolerance, where more digits cost next to nothing.
    """

    name: str = "closed-form"
    formulas: Callable[[Any], Iterator[Solution]] | None = None
    closes_out: bool = False
    loosest: float = 1.0

    def unsupported_reason(self, job: Job) -> str | None:
        if isinstance(job.contract, Cds) and job.parties and not self.closes_out:
            if job.contract.closeout == "risk-free":
                return 'a risk-free close-out has no closed form; it takes contract.closeout = "none"'
            if len(job.parties) > 1:
                return "it cannot part the CVA from the DVA"
        return grid_or_simulation_keys(job)

    def estimate(self, dynamics: Dynamics, calculation: Calculation) -> Estimates:
        """The error is the change from the accuracy before, plus whatever the formulas say of themselves."""
        earlier: Amounts | None = None
        for solution in self.formulas(dynamics) if self.formulas else dynamics.formulas():
            amounts = calculation.measure(solution)
            changes = {name: np.abs(each.value - (earlier or amounts)[name].value) for name, each in amounts.items()}
            largest = max(np.max(change) for name, change in changes.items() if calculation.controls(name))
            if earlier is not None and largest <= _TOLERANCE_SHARE * min(calculation.tolerance, self.loosest):
                break
            earlier = amounts
        values = {name: amount.value for name, amount in amounts.items()}
        kept = [(1.0, calculation.keep(solution))] if calculation.keep else []
        return Estimates(amounts=with_errors(values, changes, amounts), kept=kept)


def by_formula(dynamics: Dynamics, read: Callable[[Solution], Sequence[Amount]]) -> list[Amount]:
    """Amounts from the model's formulas, for another method to build on. Most of the tolerance is left for that one."""
    calculation = Calculation(
        measure=lambda solution: {str(k): amount for k, amount in enumerate(read(solution))},
        names=tuple(range(len(dynamics.names))),
        stops=np.array([dynamics.horizon]),
        tolerance=_TOLERANCE_SHARE * dynamics.job.solver.tolerance,
    )
    return list(Transform().estimate(dynamics, calculation).amounts.values())
