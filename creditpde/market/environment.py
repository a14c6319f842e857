"""The `market` section of a job."""

import datetime
from typing import Annotated, Self

from pydantic import Field, model_validator

from creditpde.market.curves import DiscountCurve
from creditpde.market.dates import EARLIEST, LATEST
from creditpde.spec import Number, Spec


class Market(Spec):
    """Without a `date`, times are plain years. `rate` is flat, continuously compounded, ACT/365F."""

    date: datetime.date | None = None
    rate: Annotated[Number, Field(ge=-0.5, le=1)] | None = None
    discount: DiscountCurve | None = None

    @model_validator(mode="after")
    def _check_date_and_curve(self) -> Self:
        if self.rate is not None and self.discount is not None:
            raise ValueError("give rate or discount, not both")
        if self.date is not None and not EARLIEST <= self.date <= LATEST:
            raise ValueError(f"date = {self.date} should be from {EARLIEST} to {LATEST}")
        if self.discount is not None and self.discount.date not in (None, self.date):
            raise ValueError(f"date = {self.date}, but the discount curve counts from {self.discount.date}")
        return self

    @property
    def has_rates(self) -> bool:
        return self.rate is not None or self.discount is not None

    @property
    def discount_curve(self) -> DiscountCurve:
        return self.discount or DiscountCurve.flat(self.rate or 0.0)
