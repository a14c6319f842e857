"""A firm whose default barrier is uncertain, set from its share price and its debt (CreditGrades)."""

from creditpde.models.credit_grades.sections import CreditGrades, CreditGradesName

__all__ = ["CreditGrades", "CreditGradesName"]
