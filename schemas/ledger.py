"""A company's trial balance and account map, and what the close publishes from them."""

import pandera.polars as pa

from dtaflow.schemas.fields import amount, choice, count, flag, identifier, money, ratio, text
from dtaflow.schemas.results import CompanyResult
from dtaflow.schemas.statements import CompanyYear
from dtaflow.schemas.workpapers import ADJUSTMENT_KINDS, CATEGORIES, CHARACTERS, CREDIT_TYPES, OWNERSHIP, THROUGH

ROLES = ["balance_sheet", "deferred_tax", "income", "realized_gains", "current_tax", "surplus"]
SUBLEDGERS = ["unpaid_losses", "life_reserves", "investments"]
# The company_id of a row of the map that serves every company.
ALL_COMPANIES = "*"
# Each line of the journal that the map can give to an account, with the role that the account must have.
JOURNAL_LINES = {
    "tax_expense": "current_tax",
    "gains_tax": "current_tax",
    "tax_payable": "balance_sheet",
    "dta": "deferred_tax",
    "allowance": "deferred_tax",
    "dtl": "deferred_tax",
    "net_dta": "deferred_tax",
    "nonadmitted_dta": "deferred_tax",
    "surplus_deferred": "surplus",
    "surplus_unrealized": "surplus",
    "surplus_nonadmitted": "surplus",
    "surplus": "surplus",
}


class TrialBalance(CompanyYear):
    """A company's statutory trial balance at one year-end, one row for each account."""

    account: str = identifier("The account's number.", key=True)
    description: str = text("The account's name.")
    balance: float = amount("Its balance, with a debit positive. Give this, or debit and credit.")
    debit: float = amount("Its debit balance.")
    credit: float = amount("Its credit balance, as a positive amount.")


class AccountMap(pa.DataFrameModel):
    """What each account of the trial balance means for tax. It is kept from year to year."""

    account: str = identifier("The account's number. A final * matches a prefix, and the longest match wins.", key=True)
    company_id: str = identifier(
        "The company that the row is for, which beats any general row. Blank means every company.",
        key=True,
        default=ALL_COMPANIES,
    )
    role: str = choice("What the account gives to the close.", ROLES, required=True)
    item: str = text("The difference or adjustment that it adds to. Blank means the account's description.")
    tax_share: float = ratio("The share of the balance that counts for tax.", low=0, high=1, default=1)
    kind: str = choice("For an income or tax account, the kind of adjustment that it gives.", ADJUSTMENT_KINDS)
    ownership: str = choice("For dividends, how much of the payer is held.", OWNERSHIP, default="portfolio")
    credit_type: str = choice("For a credit, its type.", CREDIT_TYPES, default="other")
    category: str = choice("The difference's line in Note 9.", CATEGORIES, default="other")
    character: str = choice("Its tax character.", CHARACTERS, default="ordinary")
    through: str = choice("Where its own movement is booked.", THROUGH, default="income")
    reversal_years: int = count("It runs off evenly over this many years.", low=1, high=100)
    journal_line: str = choice(
        "The line of the tax journal that is posted to this account. `net_dta` takes the DTA, allowance and DTL, and "
        "`surplus` the three surplus lines, unless they have accounts of their own.",
        list(JOURNAL_LINES),
    )
    subledger: str = choice("For a balance-sheet account, the input whose total is tied to it.", SUBLEDGERS)
    is_guess: bool = flag("Whether dtaflow guessed this row. Clear it once you have reviewed it.", default=False)


class LedgerAccounts(CompanyResult):
    """Each account of the trial balance, with what the map made of it."""

    account: str = identifier("The account's number.", key=True)
    description: str = text("The account's name.")
    balance: float = money("Its balance, with a debit positive.")
    mapped_by: str = text("The row of the map that matched it.")
    role: str = choice("What the account gives to the close.", ROLES)
    item: str = text("The difference or adjustment that it adds to, if any.")
    tax_share: float = ratio("The share of the balance that counts for tax.")
    difference: float = money("The temporary difference that it gives. Positive is deductible.")
    adjustment: float = money("The adjustment that it gives, signed as in `adjustments`.")
    kind: str = choice("The kind of that adjustment.", ADJUSTMENT_KINDS)
    is_guess: bool = flag("Whether its row of the map is a guess that has not been reviewed.")


class LedgerTie(CompanyResult):
    """The figures that the trial balance gives, beside those that the close used."""

    figure: str = identifier("A column of `statements`, a subledger, `tax_payable`, `debits` or `credits`.", key=True)
    ledger: float = money(
        "The figure that the trial balance gives. The payable includes the current tax that is left to post. "
        "Null for a subledger that no account is marked with."
    )
    used: float = money("The figure that the close used. A typed one wins. For a subledger, its total.")
    gap: float = money("The figure used, less the ledger's.")


class JournalToPost(CompanyResult):
    """What is left to post after the tax that the ledger already holds, on the company's own accounts, in cents."""

    position: int = count("Its place in the journal.", key=True)
    entry: str = text("The entry that the line belongs to. Each entry balances.")
    account: str = text("The company's own account number. Null where the map does not say.")
    description: str = text("What the line is for.")
    debit: float = money("The debit, or 0.")
    credit: float = money("The credit, or 0.")
