"""The inputs of a tax workpaper."""

from dtaflow.schemas import fields
from dtaflow.schemas.fields import amount, calendar_year, choice, count, flag, identifier, positive, rate
from dtaflow.schemas.statements import CompanyYear

CHARACTERS = ("ordinary", "capital")
BASES = ("statutory_basis", "tax_basis")
KINDS = {
    "deductible": [],
    "taxable": [],
    "loss_carryforward": ["NOL", "Net operating loss"],
    "credit_carryforward": ["Credit", "Tax credit"],
    "tax_dac": [],
    "charitable_carryforward": ["Charitable contribution carryforward"],
}
ADJUSTMENT_KINDS = {
    "permanent": ["Permanent difference", "Perm"],
    "tax_exempt": ["Tax-exempt income", "Exempt"],
    "credit": ["Tax credit"],
    "prior_year": ["True-up", "Prior year true-up", "Return to provision"],
    "foreign_tax": [],
    "dividends": ["Dividends received"],
    "charitable": ["Charitable contributions", "Gifts"],
}
OWNERSHIP = {"portfolio": [], "twenty_percent": ["20%", "20 percent"], "affiliate": []}
# Each category, and the captions of Note 9, parts C2 and C3, that are accepted in its place.
CATEGORIES = {
    "unpaid_losses": ["Discounting of unpaid losses"],
    "unearned_premium": ["Unearned premium reserve", "Unearned premiums", "Unearned premium reserves"],
    "policyholder_reserves": [],
    "investments": [],
    "deferred_acquisition_costs": ["DAC"],
    "policyholder_dividends": ["Policyholder dividends accrual"],
    "fixed_assets": [],
    "compensation": ["Compensation and benefits accrual", "Compensation and benefits"],
    "pension": ["Pension accrual"],
    "nonadmitted_receivables": ["Receivables - nonadmitted"],
    "deferred_premium": ["Deferred and uncollected premium", "Deferred and uncollected premiums"],
    "real_estate": [],
    "other": [
        "Other (including items <5% of total ordinary tax assets)",
        "Other (including items <5% of total capital tax assets)",
        "Other (including items <5% of total ordinary tax liabilities)",
        "Other (including items <5% of total capital tax liabilities)",
        "Net operating loss carry-forward",
        "Net capital loss carry-forward",
        "Tax credit carry-forward",
    ],
}
THROUGH = {"income": [], "unrealized": ["Unrealized gains"], "nonadmitted": ["Nonadmitted assets"], "surplus": []}
# Credits are used against tax in this order.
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


def _debits(basis: str) -> list[str]:
    """Return the captions of a basis's column of debits. The reader takes the credits from the next column."""
    return [f"{basis}{noun} {debit}" for noun in ("", " Basis", " Balance") for debit in ("Debit", "Dr")]


class Differences(CompanyYear):
    """A company's temporary differences and carryforwards at one year-end, one row each."""

    item: str = identifier(
        "The item's name, which must be unique in its workpaper.",
        key=True,
        captions=["Account Name", "Account Description", "Account"],
    )
    kind: str = choice(
        "What the item is. Not needed with both bases. `tax_dac` takes its amount and reversals from `premiums`.",
        KINDS,
    )
    character: str = choice("Its tax character.", CHARACTERS, default="ordinary")
    amount: float = positive("Its amount, positive and before tax. For a credit, give its tax value.")
    reversal_1: float = positive(
        "The part that reverses next year. For a credit, the amount used; for a loss, the most that may be used.",
        default=0,
    )
    reversal_2: float = positive("As reversal_1, for the second year.", default=0)
    reversal_3: float = positive("As reversal_1, for the third year.", default=0)
    origin_year: int = calendar_year("The year in which a carryforward arose.", low=1984)
    credit_type: str = choice("A credit's type, which sets its life and its limit.", CREDIT_TYPES, default="other")
    statutory_basis: float = fields.amount(
        "With tax_basis, in place of kind and amount: the statutory balance, with a liability negative.",
        captions=["Stat Basis", "Statutory Balance", "Stat Balance", *_debits("Statutory")],
    )
    tax_basis: float = fields.amount(
        "The tax balance, with a liability negative. The item is deductible if tax less statutory basis is positive.",
        captions=["Tax Balance", *_debits("Tax")],
    )
    side: str = choice("`liability` lets a liability's two bases be given as positive.", ["asset", "liability"])
    category: str = choice("Its line in Note 9, part C2 or C3, or that line's caption.", CATEGORIES, default="other")
    through: str = choice("Where the item's own movement is booked.", THROUGH, default="income")
    reversal_years: int = count("In place of reversals: it runs off evenly over this many years.", low=1, high=100)
    after_change: bool = flag(
        "For a loss of the year of an ownership change: whether it arose after that day, so that no limit applies.",
        default=False,
    )
    brought_forward: bool = flag(
        "Set by `rollover` on a row that holds last year's amount. The close works out such a carryforward anew.",
        default=False,
    )
    reversal_share_1: float = rate(
        "In place of reversals: the share of a difference's balance that reverses next year, such as 40%. "
        "`rollover` keeps the shares, so a new balance has a full schedule. Beside another share, blank means 0.",
        high=1,
    )
    reversal_share_2: float = rate("The share of the same balance that reverses in the second year.", high=1)
    reversal_share_3: float = rate("The share of the same balance that reverses in the third year.", high=1)


class Adjustments(CompanyYear):
    """A year's permanent items, credits and other tax, one row each."""

    item: str = identifier("The item's name, unique in its year. It is a line of the rate reconciliation.", key=True)
    kind: str = choice(
        "What the item is. `prior_year` is last year's true-up, without any part of it that is already in this "
        "year's movement of differences, which would count twice.",
        ADJUSTMENT_KINDS,
        required=True,
    )
    character: str = choice("The tax character of a `permanent` or `tax_exempt` item.", CHARACTERS, default="ordinary")
    credit_type: str = choice("A credit's type, which sets its life and its limit.", CREDIT_TYPES, default="other")
    amount: float = fields.amount(
        "Income for `permanent` (positive adds to taxable income) and `tax_exempt` (positive, before proration). "
        "Tax for `credit` (positive lowers it), `prior_year` and `foreign_tax` (positive raises it). "
        "The amount received for `dividends`, and the amount given for `charitable`.",
        required=True,
    )
    ownership: str = choice(
        "For dividends, how much of the payer is held: under 20%, 20% or more, or an affiliate.",
        OWNERSHIP,
        default="portfolio",
    )


class TaxYears(CompanyYear):
    """Tax paid up to a year-end, and the forecast after it, one row for each tax year."""

    tax_year: int = calendar_year("The tax year that the row describes.", key=True)
    tax_paid_ordinary: float = positive(
        "For this or an earlier year: tax paid on ordinary income, less refunds from earlier carrybacks; 0 for "
        "a loss year. A year that dtaflow closed does not need it.",
        default=0,
    )
    tax_paid_capital: float = positive(
        "For this or an earlier year: tax paid on capital gains, net of any operating loss that year.", default=0
    )
    income_before_reversals: float = amount(
        "For a later year: forecast ordinary income, before carryforwards and before today's deductible "
        "differences reverse. It includes the reversal of taxable ones."
    )
    gain_before_reversals: float = amount(
        "For a later year: forecast net capital gain, before carryforwards and deductible reversals. "
        "It is zero if capital_gain is blank too."
    )
    ordinary_income: float = amount("In place of income_before_reversals: the forecast after deductible reversals.")
    capital_gain: float = amount("In place of gain_before_reversals: the forecast after deductible reversals.")
    strategy_income: float = amount(
        "For a later year: ordinary income that prudent and feasible tax planning could add, net of its cost.",
        default=0,
    )
    strategy_gain: float = amount("As strategy_income, for capital gains.", default=0)
    return_income: float = amount(
        "For an earlier year that dtaflow did not close: the return's ordinary income, before any operating loss "
        "deduction. With the other return_ columns, it lets a carryback rework that return."
    )
    return_gain: float = positive(
        "That return's net capital gain, after capital losses and carrybacks so far.", default=0
    )
    return_losses_used: float = positive("Its operating loss deduction, including carrybacks so far.", default=0)
    return_loss_year: int = calendar_year("The year in which that loss arose. Blank means the year before.", low=1984)
    return_credits_used: float = positive("The credits that it used, after carrybacks so far.", default=0)
    return_credit_type: str = choice("The type of those credits.", CREDIT_TYPES, default="general_business")
    return_credit_year: int = calendar_year("The year in which they arose. Blank means the tax year.", low=1984)
