"""The dates of a standard (ISDA) CDS, and the schedule that they make."""

import datetime
from dataclasses import dataclass

import numpy as np

from creditpde.market.dates import DAY, add_months, add_weekdays, following, previous_twentieth, years_between
from creditpde.market.schedule import Schedule

SETTLEMENT_WEEKDAYS = 3


@dataclass(frozen=True)
class StandardDates:
    """`first_protected` is the step-in date, or a forward trade's start. Period k starts on `accrual_starts[k]`."""

    trade_date: datetime.date
    first_protected: datetime.date
    maturity: datetime.date
    accrual_starts: tuple[datetime.date, ...]

    @property
    def step_in(self) -> datetime.date:
        return self.trade_date + DAY

    @property
    def cash_settlement(self) -> datetime.date:
        return add_weekdays(self.trade_date, SETTLEMENT_WEEKDAYS)

    @property
    def payments(self) -> tuple[datetime.date, ...]:
        return (*self.accrual_starts[1:], following(self.maturity))

    @property
    def period_days(self) -> tuple[int, ...]:
        """The last period includes the maturity itself."""
        ends = (*self.accrual_starts[1:], self.maturity + DAY)
        return tuple((end - start).days for start, end in zip(self.accrual_starts, ends, strict=True))

    @property
    def accrued_days(self) -> int:
        return max((self.step_in - self.accrual_starts[0]).days, 0)

    def schedule(self, accrual: bool = True, loss_at_period_end: bool = False) -> Schedule:
        """A date's time is the end of that day, so a period that starts on a date starts at the day before's time."""
        starts = np.array([(day - self.step_in).days for day in self.accrual_starts])
        days = np.array(self.period_days)
        return Schedule(
            start=years_between(self.step_in, self.first_protected),
            end=years_between(self.trade_date, self.maturity),
            period_ends=(starts + days) / 365,
            payments=np.array([years_between(self.trade_date, day) for day in self.payments]),
            fractions=days / 360,
            # A default accrues the whole of its day, which on average is half a day more.
            accrual_origins=(starts - 0.5) / 365,
            accrual_rate=365 / 360,
            accrual=accrual,
            loss_at_period_end=loss_at_period_end,
            accrued=self.accrued_days / 360,
            settlement=years_between(self.trade_date, self.cash_settlement),
        )


def standard_dates(
    trade_date: datetime.date, maturity: datetime.date, start: datetime.date | None = None
) -> StandardDates:
    """A trade that has started pays a full first coupon. One that starts after step-in accrues from its `start`."""
    step_in = trade_date + DAY
    if start is not None and start > step_in:
        first_protected = accrual_start = start
        twentieth = previous_twentieth(start)
    else:
        first_protected, twentieth = step_in, previous_twentieth(step_in)
        if following(twentieth) > step_in or following(twentieth) >= maturity:
            twentieth = add_months(twentieth, -3)
        accrual_start = following(twentieth)
    starts = [accrual_start]
    while (coupon_date := following(twentieth := add_months(twentieth, 3))) < maturity:
        starts.append(coupon_date)
    return StandardDates(trade_date, first_protected, maturity, tuple(starts))
