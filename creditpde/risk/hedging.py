"""Sensitivities of a CDS: derivatives of what `price` gives, by small bumps on the meshes of the unbumped job."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from creditpde.api import finished
from creditpde.arrays import Array
from creditpde.blas import one_blas_thread
from creditpde.errors import InputError
from creditpde.job import Job
from creditpde.models.structural.grid_bumps import Baseline, Slope, Trade
from creditpde.progress import report_progress
from creditpde.risk.bumps import Bump, distance_bump, parameter_bumps, quote_bumps
from creditpde.risk.implied_spread import spread_per_step
from creditpde.risk.results import Hedges, Sensitivity
from creditpde.risk.subject import Subject

# Of a difference of two amounts per unit notional, and of the slope itself for what a rise of one step cannot see.
_ROUNDING, _RELATIVE_FLOOR = 1e-14, 1e-5
_KINK_SHARE = 0.02

_HELD = (
    "A name with quotes is fitted again after each move. Its other quotes and the parameters in the job are held; "
    "those that were assumed follow the quotes, as they do in a price, but are held when its volatility moves."
)
_UNQUOTED = "{}: it has no quotes, so its spread is the par spread to the contract's maturity, moved by its {}."
_WHOLE_UNITS = (
    "{}: the value has no steady slope in these quotes, as happens at a zero hazard rate or a kink, "
    "so its spread sensitivities are the changes for one whole unit, and need not add up."
)
_TIED = (
    "The two names jump equally often for a time, and common jumps are a share of the smaller intensity: "
    "the value has a kink there, so a fall in an input does not mirror the rise that is shown."
)


@one_blas_thread()
def hedges(job: Job, spreads_only: bool = False) -> Hedges:
    """How the risk-free value, CVA, DVA and value move with each input, and on the default of either name."""
    work = _Sensitivities(Subject.of(job, "hedges"))
    subject, found = work.subject, work.base.found
    rows = [row for place in subject.fits for row in work.spreads(place)]
    if not spreads_only:
        rows += [row for bump in parameter_bumps(subject) for row in work.single(bump)]
        rows += work.jumps_to_default()
    today = work.row("", None, None, "", found.value, work.errors_today)
    quoted = any(subject.name(place).has_quotes for place in subject.fits)
    answer = Hedges(
        risk_free_value=today.risk_free_value,
        cva=today.cva,
        dva=today.dva,
        value=today.value,
        sensitivities=tuple(rows),
        error_estimate=None if found.errors is None else max(row.error_estimate or 0.0 for row in (today, *rows)),
        assumptions=(*subject.assumptions, *[_HELD] * quoted, *work.assumptions),
        notices=(*subject.notices, *work.notices, *[_TIED] * (quoted and _intensities_tie(subject, found.mesh.times))),
    )
    return finished(answer, job, "pde", subject.cds.notional)


class _Sensitivities:
    def __init__(self, subject: Subject) -> None:
        self.subject, self.base = subject, Baseline(subject.job, subject.firms)
        errors = self.base.found.errors
        self.errors_today = np.array([self.base.trade.legs_error, 0.0]) + (0.0 if errors is None else errors)
        self.notices: list[str] = []
        self.assumptions: list[str] = []
        self._done = 0

    def spreads(self, place: str) -> list[Sensitivity]:
        """The parallel move, less the sum of the single ones, shows what curvature and noise do to a difference."""
        if not self.subject.name(place).has_quotes:
            return self._unquoted(place)
        each, together = quote_bumps(self.subject, place)
        moves, parallel = [self._moved(bump) for bump in each], self._moved(together)
        if parallel and all(move and move[1] > 0 for move in moves):
            slopes = [self.base.slope(*move) for move in moves if move]
            total = Slope(*np.sum([(slope.value, slope.errors, slope.coarsest) for slope in slopes], axis=0))
            doubt = 2 * np.abs(self.base.coarse_slope(*parallel) - total.coarsest)
            if (
                doubt.sum()
                <= _KINK_SHARE * np.abs([slope.coarsest for slope in slopes]).sum() + _ROUNDING / together.step
            ):
                pairs = zip((*each, together), (*slopes, total), strict=True)
                return [self._checked(bump, slope, doubt * slope.coarsest.any()) for bump, slope in pairs]
        self.notices.append(_WHOLE_UNITS.format(place))
        whole = [replace(bump, step=1.0) for bump in (*each, together)]
        return [self._checked(bump, slope, np.zeros(2)) for bump in whole if (slope := self._slope(bump))]

    def single(self, bump: Bump) -> list[Sensitivity]:
        """Twice the step, on the coarsest mesh, shows what curvature and noise do to the difference."""
        slope, longer = self._slope(bump), self._moved(replace(bump, step=2 * bump.step))
        if slope is None:
            return []
        doubt = 2 * np.abs(self.base.coarse_slope(*longer) - slope.coarsest if longer else slope.value)
        return [self._checked(bump, slope, doubt)]

    def jumps_to_default(self) -> Iterator[Sensitivity]:
        """One name defaults now, at its stated recovery, and the other stays where it is."""
        trade, today, errors = self.base.trade, self.base.found.value, self.errors_today
        loss = 1 - trade.reference.recovery - trade.cds.coupon * trade.schedule.accrued_at(0.0)
        settled = float(trade.schedule.loss_discount(0.0, trade.discount) * loss) - trade.upfront
        yield self.row("jump_to_default", "reference", None, "default", np.array([settled, 0.0]) - today, errors)
        if trade.risky is not None:
            terms = trade.risky.positions[0].terms
            claim = terms.sign * (today[0] + trade.upfront)
            if terms.settled:
                claim = (1 - trade.risky.firms[1].recovery) * np.clip(claim, 0.0, terms.threshold)
            change = np.array([0.0, claim - today[1]])
            yield self.row("jump_to_default", self.subject.party, None, "default", change, errors)

    def row(self, risk: str, name: str | None, tenor: str | None, unit: str, pair: Array, errors: Array) -> Sensitivity:
        """From the buyer's risk-free value and the cost of the party's default, both per unit notional."""
        cds = self.subject.cds
        risk_free, cost = (cds.notional * pair * [1 if cds.side == "buyer" else -1, 1] + 0.0).tolist()
        cva, dva = (cost, 0.0) if self.subject.adjustment == "cva" else (0.0, cost)
        return Sensitivity(
            risk=risk,
            name=name,
            tenor=tenor,
            unit=unit,
            risk_free_value=risk_free,
            cva=cva,
            dva=dva,
            value=risk_free - cva + dva,
            error_estimate=None if self.base.found.errors is None else cds.notional * float(errors.sum()),
        )

    def _unquoted(self, place: str) -> list[Sensitivity]:
        bump = distance_bump(self.subject, place)
        rows = self.single(bump)
        spread, doubt = spread_per_step(self.subject, bump)
        if not rows or doubt >= abs(spread) / 2:
            self.notices.append(f"{place}: its spread hardly moves, so it has no spread sensitivity.")
            return rows
        self.assumptions.append(_UNQUOTED.format(place, bump.risk))
        (row,), share = rows, doubt / (abs(spread) - doubt)
        risk_free, cva, dva, value = (
            each / spread + 0.0 for each in (row.risk_free_value, row.cva, row.dva, row.value)
        )
        error = row.error_estimate and row.error_estimate / abs(spread) + share * (abs(risk_free) + abs(cva + dva))
        by_spread = replace(row, risk="spread", tenor="all", unit="1 bp", error_estimate=error)
        return [replace(by_spread, risk_free_value=risk_free, cva=cva, dva=dva, value=value), row]

    def _checked(self, bump: Bump, slope: Slope, doubt: Array) -> Sensitivity:
        fit = self.subject.fits.get(bump.name or "")
        if bump.risk == "spread" and fit is not None and fit.bootstrapped is not None:
            doubt = doubt + fit.misfit / bump.step / 2
        errors = slope.errors + doubt + _RELATIVE_FLOOR * np.abs(slope.value) + _ROUNDING / bump.step
        return self.row(bump.risk, bump.name, bump.tenor, bump.unit, slope.value, errors)

    def _slope(self, bump: Bump) -> Slope | None:
        label, moved = bump.label, self._moved(bump)
        if moved is None:
            self.notices.append(f"{label} is left out: no model fits if it moves either way.")
            return None
        if moved[1] < 0:
            self.notices.append(f"{label} cannot rise, so its sensitivity is taken from a fall.")
        return self.base.slope(*moved)

    def _moved(self, bump: Bump) -> tuple[Trade, float] | None:
        self._done += 1
        report_progress(self._done, None, bump.label)
        for step in (bump.step, -bump.step):
            with suppress(InputError):
                moved = bump.move(step)
                same_legs = moved.fits["reference"] is self.subject.fits["reference"]
                return Trade(moved.job, moved.firms, self.base.trade if same_legs else None), step
        return None


def _intensities_tie(subject: Subject, times: Array) -> bool:
    if subject.party is None or not subject.model.common_jump_share:
        return False
    first, second = (np.diff(firm.accumulated_jumps(times)) for firm in subject.firms.values())
    return bool(np.any((first > 0) & np.isclose(first, second, rtol=1e-6, atol=0)))
