"""Unpaid losses by line and accident year, what discounts them for tax (IRC 846), and the tax reserves that result."""

import pandera.polars as pa

from dtaflow.schemas.fields import amount, calendar_year, choice, count, flag, identifier, money, positive, rate, ratio
from dtaflow.schemas.results import CompanyResult
from dtaflow.schemas.statements import CompanyYear

LINE = "The line of business, matched without regard to case or punctuation."
RUN_OFF_BASES = ["pattern", "next_year", "later_factors", "reversal_years"]


class UnpaidLosses(CompanyYear):
    """A company's unpaid losses at one year-end, one row for each line and accident year."""

    line: str = identifier(f"{LINE} `accident_and_health` needs no factor.", key=True)
    accident_year: int = calendar_year("The accident year.", key=True)
    unpaid: float = amount("Unpaid losses and loss adjustment expenses, undiscounted.", required=True)
    salvage: float = positive("Anticipated salvage and subrogation that unpaid is not already net of.", default=0)
    statement_discount: float = positive("Any discount that the statement itself takes.", default=0)
    reversal_years: int = count("The discount runs off evenly over this many years, if nothing else says.", 1, 100)


class DiscountFactors(pa.DataFrameModel):
    """The IRS's published discount factors. They serve every company, and win over a payment pattern."""

    line: str = identifier(LINE, key=True)
    accident_year: int = calendar_year("The accident year.", key=True)
    tax_year: int = calendar_year("The year at whose end the factor applies.", key=True)
    factor: float = ratio("The factor, such as 0.9312 or 93.12%.", low=0.01, high=1, required=True)


class DiscountRates(pa.DataFrameModel):
    """The section 846 interest rate of an accident year that dtaflow's rules lack."""

    accident_year: int = calendar_year("The accident year.", key=True)
    rate: float = rate("The annual rate, compounded half-yearly.", high=0.25, required=True)


class PaymentPatterns(pa.DataFrameModel):
    """Loss payment patterns, from which a factor is estimated where none is given."""

    line: str = identifier(LINE, key=True)
    accident_year: int = calendar_year("The first of the five accident years that the pattern serves.", key=True)
    age: int = count("Years after the accident year: 0 and 1 for a short tail, or 0 to 9.", high=9, key=True)
    cumulative_paid: float = ratio("The share of losses paid by the end of that year.", 0, 1, required=True)


class TaxReserves(CompanyResult):
    """Unpaid losses discounted for tax, by line and accident year."""

    line: str = identifier("The line of business.", key=True)
    accident_year: int = calendar_year("The accident year.", key=True)
    unpaid: float = money("Unpaid losses and expenses, undiscounted.")
    salvage: float = money("Salvage and subrogation.")
    statement_discount: float = money("The discount that the statement takes.")
    factor: float = ratio("The discount factor. It may be null where there is nothing to discount.")
    is_estimate: bool = flag("Whether the factor was estimated from a payment pattern, and not given.")
    tax_reserve: float = money("Unpaid less salvage, times the factor, but no more than a discounted statement's.")
    difference: float = money("The statement's reserve less the tax reserve, which is deductible.")
    reversal_1: float = money("The part of the difference that reverses next year.")
    reversal_2: float = money("The part that reverses in the second year.")
    reversal_3: float = money("The part that reverses in the third year.")
    rate: float = ratio("The section 846 interest rate, where it is known. A given factor does not depend on it.")
    run_off_basis: str = choice("What the first year's reversal rests on. Null if nothing is scheduled.", RUN_OFF_BASES)
