"""The two inputs of a tax workpaper."""

from dtaflow.schemas.fields import amount, calendar_year, choice, identifier, positive
from dtaflow.schemas.statements import CompanyYear

CHARACTERS = ("ordinary", "capital")
KINDS = {
    "deductible": [],
    "taxable": [],
    "loss_carryforward": ["NOL", "Net operating loss"],
    "credit_carryforward": ["Credit", "Tax credit"],
}
# In the order in which they are used.
CREDIT_TYPES = {
    "foreign": ["FTC", "Foreign tax credit", "Foreign tax"],
    "general_business": ["GBC", "General business credit", "Business", "LIHTC"],
    "minimum_tax": ["AMT", "AMT credit", "Minimum tax credit"],
    "other": [],
}
# Each character's forecast, before and after the deductible reversals.
FORECASTS = {
    "ordinary": ("income_before_reversals", "ordinary_income"),
    "capital": ("gain_before_reversals", "capital_gain"),
}


class Differences(CompanyYear):
    """A company's temporary differences and carryforwards at one year-end, one row each."""

    item: str = identifier("The item's name, once in each workpaper.", key=True)
    kind: str = choice("What the item is.", KINDS, required=True)
    character: str = choice("Its tax character.", CHARACTERS, default="ordinary")
    amount: float = positive("Its amount, positive and before tax. A credit stands at its tax value.", required=True)
    reversal_1: float = positive(
        "The part that reverses next year, the credit that is used, or the most of a loss that may be.", default=0
    )
    reversal_2: float = positive("The same for the second year.", default=0)
    reversal_3: float = positive("The same for the third year.", default=0)
    origin_year: int = calendar_year("The year in which a carryforward arose.", low=1984)
    credit_type: str = choice("A credit's type, which sets its life and its limit.", CREDIT_TYPES, default="other")


class TaxYears(CompanyYear):
    """Tax paid up to a year-end, and the forecast after it, one row for each tax year."""

    tax_year: int = calendar_year("The tax year that the row describes.", key=True)
    tax_paid_ordinary: float = positive(
        "Up to the year-end: tax paid on ordinary income; 0 for a loss year.", default=0
    )
    tax_paid_capital: float = positive(
        "Up to the year-end: tax paid on capital gains, net of any operating loss that year.", default=0
    )
    income_before_reversals: float = amount(
        "After the year-end: forecast ordinary income, before carryforwards and before today's deductible "
        "differences reverse. It includes the reversal of taxable ones."
    )
    gain_before_reversals: float = amount(
        "After the year-end: forecast net capital gain, on the same footing. With no gain in either form, it is nil."
    )
    ordinary_income: float = amount("In place of income_before_reversals: the forecast after those reversals.")
    capital_gain: float = amount("In place of gain_before_reversals: the forecast after those reversals.")
