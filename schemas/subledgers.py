"""Life reserves, investment lots and tax payments, and what the close publishes from each."""

import pandera.polars as pa

from dtaflow.schemas.fields import amount, calendar_year, count, identifier, money, positive, text
from dtaflow.schemas.results import CompanyResult
from dtaflow.schemas.statements import CompanyYear


class LifeReserves(CompanyYear):
    """A company's life reserves at one year-end, one row for each contract or block."""

    block: str = identifier("The contract or the block.", key=True)
    statutory_reserve: float = positive("The reserve in the annual statement.", required=True)
    method_reserve: float = positive("The reserve by the tax reserve method, such as CRVM or CARVM.", required=True)
    surrender_value: float = positive("The net surrender value.", default=0)
    separate_account: float = positive("The separate account reserve. Give it only for a variable contract.")
    reversal_years: int = count("The difference runs off evenly over this many years.", low=1, high=100)


class Investments(CompanyYear):
    """A company's investments at one year-end, one row for each lot. Rows add up, even if they are identical."""

    lot: str = identifier("The lot or the security.")
    asset_class: str = text("The asset class, such as bonds. Each class gives its own differences.", required=True)
    statement_value: float = amount("The value in the annual statement.", required=True)
    book_cost: float = amount("Statutory cost or amortized cost, after impairments.", required=True)
    tax_basis: float = amount("The tax basis.", required=True)
    impairment: float = positive("Impairments that have not yet been deducted.", default=0)
    maturity: str = text("The date or the year of maturity. Accrued discount runs off evenly until then.")
    reversal_years: int = count("The impairment runs off evenly over this many years.", low=1, high=100)


class TaxPayments(pa.DataFrameModel):
    """Federal income tax payments and refunds, one row each. Rows add up, even if they are identical."""

    company_id: str = identifier("The company's id.", key=True)
    year: int = calendar_year("The year in which it was paid. It is taken from paid_on, so leave it out.", key=True)
    paid_on: str = text("The date of the payment, such as 4/15/2025.", required=True)
    tax_year: int = calendar_year("The tax year that it is for.")
    amount: float = amount("The amount paid. A refund is negative.", required=True)


class LifeTaxReserves(CompanyResult):
    """Life reserves for tax (IRC 807(d)), by contract or block."""

    block: str = identifier("The contract or the block.", key=True)
    statutory_reserve: float = money("The reserve in the annual statement.")
    method_reserve: float = money("The reserve by the tax reserve method.")
    surrender_value: float = money("The net surrender value.")
    separate_account: float = money("The separate account reserve of a variable contract.")
    tax_reserve: float = money(
        "The tax reserve. On a block's totals it is an estimate, since the law works by contract."
    )
    difference: float = money("The statutory reserve less the tax reserve, which is deductible.")
    item: str = text("The difference that it adds to: its own name, or one for all of a long list of contracts.")


class InvestmentDifferences(CompanyResult):
    """The investment lots added up by asset class, with the three differences of each. Positive is deductible."""

    asset_class: str = identifier("The asset class.", key=True)
    lots: int = count("The number of lots.")
    statement_value: float = money("The value in the annual statement.")
    book_cost: float = money("Statutory cost, after impairments.")
    tax_basis: float = money("The tax basis.")
    unrealized: float = money("Book cost less statement value: capital, through unrealized gains.")
    impairment: float = money("Impairments that have not yet been deducted: capital, through income.")
    accrual: float = money("The rest of tax basis less book cost, such as accrued discount: ordinary.")


class TaxPayable(CompanyResult):
    """The current tax payable, rolled forward. A recoverable is negative."""

    opening: float = money("The payable at the start of the year.")
    incurred: float = money("The year's whole current tax, with that on gains, the true-up and foreign tax.")
    paid: float = money("Payments in the year, less refunds. Null if none is given.")
    paid_for_earlier_years: float = money("The part of that for earlier tax years. Null if a tax_year is blank.")
    closing: float = money("The opening payable plus the tax incurred, less the tax paid.")
