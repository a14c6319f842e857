"""Tenors as people spell them: 6M, "6 months", 1Y6M, P5Y, 2W, O/N."""

import datetime
import re
from dataclasses import dataclass
from functools import lru_cache

from creditpde.market.dates import DAY, add_months

# Each unit as (months, days), in English, German, French, Spanish and Italian.
_UNITS = {
    spelling: length
    for spellings, length in (
        ("y yr yrs year years j jahr jahre a an ans ano anos año años anno anni", (12, 0)),
        ("m mo mos mth mths mon month months monat monate mois mes meses mese mesi", (1, 0)),
        ("w wk wks week weeks woche wochen", (0, 7)),
        ("d day days tag tage", (0, 1)),
    )
    for spelling in spellings.split()
}
_PART = r"(\d{1,5}(?:[.,]\d{1,6})?)[\s_-]*([^\W\d_]+)\.?\s*"


@dataclass(frozen=True)
class Tenor:
    months: int
    days: int = 0

    @property
    def years(self) -> float:
        return self.months / 12 + self.days / 365

    def after(self, day: datetime.date) -> datetime.date:
        return add_months(day, self.months) + DAY * self.days

    def __str__(self) -> str:
        months = f"{self.months // 12}Y" if self.months and not self.months % 12 else f"{self.months}M"
        return f"{months if self.months else ''}{self.days}D" if self.days else months


@lru_cache(maxsize=1024)
def parse_tenor(text: str) -> Tenor | None:
    """None unless the whole text is a tenor with its unit."""
    text = text.strip().lower()
    if text in ("on", "o/n", "overnight"):
        return Tenor(0, 1)
    if not re.fullmatch(f"p?(?:{_PART}){{1,2}}", text):
        return None
    months = days = 0.0
    for digits, unit in re.findall(_PART, text):
        if unit not in _UNITS:
            return None
        count = float(digits.replace(",", "."))
        months, days = months + count * _UNITS[unit][0], days + count * _UNITS[unit][1]
    return Tenor(int(months), int(days)) if months.is_integer() and days.is_integer() else None


def tenor_of_years(years: float) -> Tenor | None:
    """None unless the years are whole months."""
    months = round(12 * years)
    return Tenor(months) if abs(12 * years - months) < 1e-9 else None
