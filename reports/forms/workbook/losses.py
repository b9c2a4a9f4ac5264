"""Formulas for how much of a year's income a loss may offset, and how much of its tax a credit may offset."""

from dataclasses import dataclass

from dtaflow.reports.forms.workbook.model import Model
from dtaflow.reports.forms.workbook.terms import ZERO, Term, positive


@dataclass
class IncomeAvailable:
    """A year's income as losses use it, oldest first. The 80% limit applies to what unlimited losses leave."""

    income: Term
    unlimited: Term = ZERO
    limited: Term = ZERO

    def open_to(self, limit: float) -> Term:
        """Return the income still available to a loss that may offset the share `limit` of income."""
        return (self.income - self.unlimited) * limit - self.limited

    def take(self, used: Term, limit: float) -> Term:
        """Record that a loss with this `limit` has been used, and return the amount."""
        if limit < 1:
            self.limited += used
        else:
            self.unlimited += used
        return used


def credit_limit(model: Model, credit_type: str, tax: Term, tax_year: int) -> Term:
    """Return the most of `tax` that this type of credit may offset. IRC 38(c) limits general business credits."""
    share, threshold = (model.rule_for("credit.business_limit", name, tax_year) for name in ("share", "above"))
    return tax - positive(tax - threshold) * share if credit_type == "general_business" else tax
