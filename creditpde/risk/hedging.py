"""Sensitivities of a CDS: derivatives of what `price` gives, by small bumps on the meshes of the unbumped job."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from creditpde.api import finished
from creditpde.arrays import Array
from creditpde.calling import user_call
from creditpde.counterparty.closeout import exposures
from creditpde.counterparty.notices import party_notices
from creditpde.counterparty.positions import SIGNS
from creditpde.errors import InputError
from creditpde.estimate import Estimate
from creditpde.job import Job
from creditpde.methods.events import InDefault
from creditpde.methods.grid.solution import GridSolution
from creditpde.methods.method import Amounts
from creditpde.methods.solution import Amount, Solution
from creditpde.progress import report_progress
from creditpde.risk.bumps import SMALL_STEP, Bump, has_quotes, parameter_bumps, quote_bumps
from creditpde.risk.implied_spread import spread_per_unit
from creditpde.risk.results import Hedges, Sensitivity
from creditpde.risk.slopes import Baseline, MovedTrade, Slope
from creditpde.risk.trade import GridTrade

# Of a difference of two amounts per unit notional, and of the slope itself for what a rise of one step cannot see.
_ROUNDING, _RELATIVE_FLOOR = 1e-14, 1e-5
# If a name's single quotes add up to their parallel move less well than this, the value has a kink.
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


@user_call("Bumping")
def hedges(job: Job, spreads_only: bool = False) -> Hedges:
    """How the risk-free value, CVA, DVA and value move with each input, and on the default of each name."""
    trade = GridTrade.of(job, "hedges")
    work, dynamics = _Sensitivities(trade), trade.dynamics
    rows = [row for place in job.names for row in work.spreads(place)]
    if not spreads_only:
        reported = {(row.risk, row.name) for row in rows}
        others = [bump for bump in parameter_bumps(trade) if (bump.risk, bump.name) not in reported]
        rows += [row for bump in others for row in work.single(bump)]
        rows += work.jumps_to_default()
    today = work.row("", None, None, "", work.base.value, work.errors_today)
    quoted = any(has_quotes(job, place) for place in job.names)
    answer = Hedges(
        risk_free_value=today.risk_free_value,
        cva=today.cva,
        dva=today.dva,
        value=today.value,
        sensitivities=tuple(rows),
        spread_volatility=dynamics.spread_volatilities or None,
        error_estimate=None if work.base.errors is None else max(row.error_estimate or 0.0 for row in (today, *rows)),
        assumptions=(*dynamics.assumptions, *[_HELD] * quoted, *work.assumptions),
        notices=(
            *dynamics.notices,
            *party_notices(job),
            *work.notices,
            *dynamics.kink_notices(work.base.finest.mesh.times),
        ),
    )
    return finished(answer, job, "pde", trade.cds.notional)


class _Sensitivities:
    """Each array here has an entry for each of `GridTrade.amounts`."""

    def __init__(self, trade: GridTrade) -> None:
        self.trade, self.base = trade, Baseline(trade)
        self.errors_today = np.zeros_like(self.base.value) if self.base.errors is None else self.base.errors
        self.notices: list[str] = []
        self.assumptions: list[str] = []
        self._done = 0

    def spreads(self, place: str) -> list[Sensitivity]:
        """The parallel move, less the sum of the single ones, shows what curvature and noise do to a difference."""
        if not has_quotes(self.trade.job, place):
            return self._unquoted(place)
        each, together = quote_bumps(self.trade, place)
        moves, parallel = [self._moved(bump) for bump in each], self._moved(together)
        if parallel and all(move and move.step > 0 for move in moves):
            slopes = [self.base.slope(move) for move in moves if move]
            total = Slope(*np.sum([(slope.value, slope.errors, slope.coarsest) for slope in slopes], axis=0))
            mismatch = 2 * np.abs(self.base.coarse_slope(parallel) - total.coarsest)
            size = np.abs([slope.coarsest for slope in slopes]).sum()
            if mismatch.sum() <= _KINK_SHARE * size + _ROUNDING / together.step:
                pairs = zip((*each, together), (*slopes, total), strict=True)
                return [self._with_errors(bump, slope, mismatch * slope.coarsest.any()) for bump, slope in pairs]
        self.notices.append(_WHOLE_UNITS.format(place))
        whole = [replace(bump, step=1.0) for bump in (*each, together)]
        return [self._with_errors(bump, slope, 0.0) for bump in whole if (slope := self._slope(bump))]

    def single(self, bump: Bump) -> list[Sensitivity]:
        """Twice the step, on the coarsest mesh, shows what curvature and noise do to the difference."""
        slope, longer = self._slope(bump), self._moved(replace(bump, step=2 * bump.step))
        if slope is None:
            return []
        curvature = 2 * np.abs(self.base.coarse_slope(longer) - slope.coarsest if longer else slope.value)
        return [self._with_errors(bump, slope, curvature)]

    def jumps_to_default(self) -> Iterator[Sensitivity]:
        """One name defaults now. The others move only if the model has contagion."""
        trade, today, errors = self.trade, self.base.value, self.errors_today
        dynamics, coupon = trade.dynamics, trade.cds.coupon
        generator = self.base.finest.generators.main
        losses = [generator.loss_today(name, 1 - recovery) for name, recovery in enumerate(dynamics.recoveries)]
        due = InDefault(np.zeros(()), losses[0], dynamics.zero_curve).legs(trade.schedule)
        settled = np.append(due.value(coupon) - trade.upfront, np.zeros(len(trade.roles)))
        yield self.row("jump_to_default", "reference", None, "default", settled - today, errors)
        for role, party in trade.job.parties.items():
            yield self._party_default(role, losses[party])

    def _party_default(self, role: str, loss: float) -> Sensitivity:
        """The trade ends with it, so the other party's default no longer costs anything."""
        trade, today, errors, coupon = self.trade, self.base.value, self.errors_today, self.trade.cds.coupon
        party, sign, agreement = trade.job.parties[role], SIGNS[role], trade.position.agreements[role]
        before = after = today[0] + trade.upfront
        if party in (reference := self.base.finest.reference).generator.names:
            moved = reference.today(trade.schedule, (party,))
            after, errors = moved.value(coupon), errors + moved.error(coupon)
        exposure = agreement.exposure(np.array(sign * before), np.array(sign * after), np.ones(()))
        ended, entry = np.zeros_like(today), 1 + trade.roles.index(role)
        if agreement.margin_period:
            later, errors = self._exposure_after_margin_period(role), errors.copy()
            exposure = later.value
            errors[entry] += loss * (later.error_estimate or 0.0)
        ended[0], ended[entry] = after - trade.upfront, exposure * (loss if agreement.settles else 1.0)
        return self.row("jump_to_default", role, None, "default", ended - today, errors)

    def row(
        self, risk: str, name: str | None, tenor: str | None, unit: str, amounts: Array, errors: Array
    ) -> Sensitivity:
        """From amounts per unit notional."""
        cds = self.trade.cds
        # Adding zero turns a negative zero into a plain one.
        risk_free = float(cds.notional * amounts[0] * (1 if cds.side == "buyer" else -1) + 0.0)
        costs = (cds.notional * amounts[1:] + 0.0).tolist()
        adjustments = dict(zip(map(self.trade.adjustment, self.trade.roles), costs, strict=True))
        cva, dva = adjustments.get("cva", 0.0), adjustments.get("dva", 0.0)
        return Sensitivity(
            risk=risk,
            name=name,
            tenor=tenor,
            unit=unit,
            risk_free_value=risk_free,
            cva=cva,
            dva=dva,
            value=risk_free - cva + dva,
            error_estimate=None if self.base.errors is None else cds.notional * float(errors.sum()),
        )

    def _exposure_after_margin_period(self, role: str) -> Amount:
        """Its mean, if the party defaults now."""
        trade = self.trade
        agreement, debt = trade.position.agreements[role], trade.position.debt(role)

        def measure(solution: Solution) -> Amounts:
            assert isinstance(solution, GridSolution)
            events = solution.default_today(trade.job.parties[role], trade.schedule, agreement.margin_period)
            return {"exposure": Estimate(float(exposures(events, debt, agreement, trade.dynamics.discount)[0]))}

        # The value today and the reference's default carry errors too, so this gets only a share of the tolerance.
        calculation = replace(trade.calculation(measure), tolerance=trade.job.solver.tolerance / 4)
        return trade.method.estimate(trade.dynamics, calculation).amounts["exposure"]

    def _unquoted(self, place: str) -> list[Sensitivity]:
        """The sensitivity to the parameter that drives the name's spread, and the same for 1 bp of that spread."""
        if (parameter := self.trade.dynamics.spread_parameter(place)) is None:
            self.notices.append(f"{place}: it has no quotes, and no parameter stands for its spread.")
            return []
        bump = Bump.of(parameter, SMALL_STEP)
        rows, spread = self.single(bump), spread_per_unit(self.trade, bump)
        size, error = abs(spread.value), spread.error_estimate or 0.0
        if not rows or error >= size / 2:
            self.notices.append(f"{place}: its spread hardly moves, so it has no spread sensitivity.")
            return rows
        self.assumptions.append(_UNQUOTED.format(place, bump.risk))
        (row,), relative_error = rows, error / (size - error)
        risk_free, cva, dva, value = (
            x / spread.value + 0.0 for x in (row.risk_free_value, row.cva, row.dva, row.value)
        )
        bound = row.error_estimate and row.error_estimate / size + relative_error * sum(map(abs, (risk_free, cva, dva)))
        by_spread = replace(row, risk="spread", name=place, tenor="all", unit="1 bp", error_estimate=bound)
        return [replace(by_spread, risk_free_value=risk_free, cva=cva, dva=dva, value=value), row]

    def _with_errors(self, bump: Bump, slope: Slope, of_the_step: Array | float) -> Sensitivity:
        if bump.risk == "spread" and bump.name is not None:
            of_the_step = of_the_step + self.trade.dynamics.fits[bump.name].misfit / bump.step / 2
        errors = slope.errors + of_the_step + _RELATIVE_FLOOR * np.abs(slope.value) + _ROUNDING / bump.step
        return self.row(bump.risk, bump.name, bump.tenor, bump.unit, slope.value, errors)

    def _slope(self, bump: Bump) -> Slope | None:
        if (moved := self._moved(bump)) is None:
            self.notices.append(f"{bump.label} is left out: no model fits if it moves either way.")
            return None
        if moved.step < 0:
            self.notices.append(f"{bump.label} cannot rise, so its sensitivity is taken from a fall.")
        return self.base.slope(moved)

    def _moved(self, bump: Bump) -> MovedTrade | None:
        self._done += 1
        report_progress(self._done, None, bump.label)
        for step in (bump.step, -bump.step):
            with suppress(InputError):
                return MovedTrade.of(self.trade.moved(bump.move(step)), step)
        return None
