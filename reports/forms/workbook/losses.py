"""How much of a year the law leaves open to a loss or a credit, as formulas."""

from dataclasses import dataclass

from dtaflow.reports.forms.workbook.model import Model
from dtaflow.reports.forms.workbook.terms import ZERO, Term, positive


@dataclass
class LossRoom:
    """A year's income as losses take it, oldest first. The 80% limit is of what the unlimited ones leave."""

    income: Term
    unlimited: Term = ZERO
    limited: Term = ZERO

    def open_to(self, limit: float) -> Term:
        return (self.income - self.unlimited) * limit - self.limited

    def take(self, used: Term, limit: float) -> Term:
        if limit < 1:
            self.limited += used
        else:
            self.unlimited += used
        return used


def credit_room(model: Model, credit_type: str, tax: Term, tax_year: int) -> Term:
    share, threshold = (model.rule_for("credit.business_limit", name, tax_year) for name in ("share", "above"))
    return tax - positive(tax - threshold) * share if credit_type == "general_business" else tax
