"""Models that tie default to the share price: an uncertain barrier, absorption at zero, and jump to default."""

from creditpde.models.hybrid.sections import CreditGrades, CreditGradesName, Equity, EquityName

__all__ = ["CreditGrades", "CreditGradesName", "Equity", "EquityName"]
